from markdown_tables import print_heading, print_row, print_table


def test_a_table_is_the_same_whole_or_row_by_row(capsys):
    expected = "\n| Test | Rows |\n|---|---|\n| a \\| b | 500 |\n| none |  |\n"
    print_table([{"Test": "a | b", "Rows": 500}, {"Test": "none"}])
    assert capsys.readouterr().out == expected
    print_heading("Test", "Rows")
    print_row("a | b", 500)
    print_row("none", "")
    assert capsys.readouterr().out == expected

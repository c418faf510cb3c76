"""Where tables with a known graph come from: simulators, public sets and files of truths."""

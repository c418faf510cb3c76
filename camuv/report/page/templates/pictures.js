// On a narrow screen a picture scrolls sideways, rather than shrink until it cannot be read.
function keepLegible(svg) {
  svg.style.setProperty("--width", `${svg.viewBox.baseVal.width}px`);
  const holder = svg.parentElement;
  if (holder.matches("#whole, #series *")) {
    holder.scrollLeft = (holder.scrollWidth - holder.clientWidth) / 2;
  }
}
document.querySelectorAll(".scroll > svg").forEach(keepLegible);

// A link to another file works only in a folder. In a frame, as in MLflow, it would blank the page.
if (self === top && location.pathname.endsWith(".html")) {
  for (const link of document.querySelectorAll("a[data-file]")) link.href = link.dataset.file;
}

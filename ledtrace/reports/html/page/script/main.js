// What needs the script is hidden until it runs.

for (const hidden of all("[hidden]:not(#subject, #inspector)")) hidden.hidden = false;
document.body.classList.add("live");

startMoment();
startTimeline();
startGestures();
startNavigation();
startLeds();
if (one("#registers")) {
  navigation.turnRegisters = startRegisters(one("#registers .searchable"));
  startAccesses(one("#accesses .searchable"));
  const evidence = one(".conclusion [data-part]");
  if (evidence) navigation.turnRegisters(Number(evidence.dataset.part), deviceBehind(evidence));
}
moment.step(Number(one("#slider").value));

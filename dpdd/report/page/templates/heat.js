function showHeat(season, choice) { byId("card-heat").hidden = true; }
const heatRows = (target) => [];
const describeDays = () => [];

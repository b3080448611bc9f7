// An edge node on Eclipse Tahu's client, with the pumps a and b. It takes orders on standard input.
const [url, firstAlias] = process.argv.slice(2);
const client = require("sparkplug-client").newClient({
  serverUrl: url, username: "", password: "", clientId: "plc", groupId: "works", edgeNode: "plc",
});
const types = { x: "Int16", rpm: "Double", on: "Boolean" };
const pumps = { a: { x: -5, rpm: 1450, on: true }, b: { x: -7, rpm: 0, on: false } };
const alias = (unit, name) =>
  3 * (unit === "b") + ((Object.keys(types).indexOf(name) + Number(firstAlias)) % 3) + 1;
const metric = (unit, name) => ({ alias: alias(unit, name), type: types[name], value: pumps[unit][name] });
const stamped = (metrics) => ({ timestamp: Date.now(), metrics });

function beBorn() {
  client.publishNodeBirth(stamped([{ name: "Node Control/Rebirth", type: "Boolean", value: false }]));
  for (const unit in pumps) {
    const metrics = Object.keys(types).map((name) => ({ name, ...metric(unit, name) }));
    client.publishDeviceBirth(unit, stamped(metrics));
  }
  console.log("born");
}

function set(unit, name, value) {
  pumps[unit][name] = value;
  client.publishDeviceData(unit, stamped([metric(unit, name)]));
}

client.on("birth", beBorn);
client.on("ncmd", ({ metrics }) => {
  if (metrics.some(({ name, value }) => name === "Node Control/Rebirth" && value === true)) beBorn();
});
client.on("dcmd", (unit, { metrics }) => {
  for (const { name, value } of metrics) {
    console.log(`written ${unit} ${name} ${value}`);
    set(unit, name, value);
  }
});
require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const [order, ...rest] = JSON.parse(line);
  if (order === "skip") client.incrementSeqNum();
  else set(...rest);
});

"""MQTT: market events in; bands, decisions and status out. docs/mqtt.md has the topics."""

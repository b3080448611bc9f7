"""What the daemon keeps in its state folder.

    <plant>.sqlite     the roster and the event record; survd does not act without it
    <plant>.trackers   what the sensors have said
    <plant>.lives      a compact record of every life
    <plant>.models/    what `learn = true` has learned from those
    <plant>.spool      points that wait for InfluxDB
    <plant>.token      what operators' requests must bear

They are separate files, so that bulk writes never delay a command, and damage to what can be
rebuilt never stops the daemon.
"""

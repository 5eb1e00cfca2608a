"""The live view of a rig, and the dialog that connects one."""

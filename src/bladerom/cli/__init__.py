"""The `bladerom` command."""

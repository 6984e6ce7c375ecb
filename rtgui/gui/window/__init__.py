"""The main window: its menus, its status bar and where the docks go."""

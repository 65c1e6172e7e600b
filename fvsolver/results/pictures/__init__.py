"""Pictures of a result folder. All but the 3-D view are drawn without OpenGL."""

# A tasker has no class to decorate.
taskers:
  disk: { limit: 8 }

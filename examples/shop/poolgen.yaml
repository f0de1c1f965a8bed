# With no POOLGEN_ENGINE, the carts live in the app's own memory.
engine:
  url: ${POOLGEN_ENGINE:-}
  # How long a node that has died keeps the carts that it was working on.
  lock: ${LOCK:-5s}

// The entry `poolgen/dev`, which the runtime loads where an app runs from its sources.

export {};

factories:
  hub:
    workers: [./src/bot.ts#Bot]
    exclude: [internal]
    jobs:
      describe: { timeout: 1s }
      Room.describe: { priority: high }

factories:
  hub:
    workers: [./src/bot.ts#Bot]
    exclude: [internal]
    jobs:
      describe: { timeout: 1s }
      Room.describe: { priority: high }
  stored:
    workers: [./src/bot.ts#Bot]
    distributed: true
    rateLimit: { max: 10, per: 1s, perKey: true }

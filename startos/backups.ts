import { sdk } from './sdk'

// StartOS stops the service for a backup, so a plain copy of the database is consistent.
export const { createBackup, restoreInit } = sdk.setupBackups(async () =>
  sdk.Backups.ofVolumes('main', 'startos'),
)

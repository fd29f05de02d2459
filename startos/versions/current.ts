import { IMPOSSIBLE, VersionInfo } from '@start9labs/start-sdk'
import { localized } from '../i18n'

export const current = VersionInfo.of({
  version: '0.1.0:0',
  releaseNotes: localized('releaseNotes'),
  // The binary migrates its database at boot, and an older one refuses the result.
  migrations: { down: IMPOSSIBLE },
})

// The other packages on the box, as far as one can read their volumes.

import assert from 'node:assert/strict'
import { cpSync, mkdirSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import type { T } from '@start9labs/start-sdk'

export class Services {
  constructor(private readonly folder: string) {
    mkdirSync(folder)
  }

  /** Returns the volume's folder. */
  install(packageId: string, volumeId: string) {
    const volume = join(this.folder, packageId, volumeId)
    mkdirSync(volume, { recursive: true })
    return volume
  }

  readonly calls = {
    getInstalledPackages: async () => ['keysat-appliance', ...readdirSync(this.folder)],
    getServiceManifest: async ({ packageId }: { packageId: string }) => ({
      title: packageId,
      volumes: readdirSync(join(this.folder, packageId)),
    }),
    mount: async ({ location, target }: T.MountParams) => {
      assert.ok(target.readonly)
      cpSync(join(this.folder, target.packageId, target.volumeId), location, { recursive: true })
    },
  }
}

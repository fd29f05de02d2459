import { chmod, lchown, readdir } from 'node:fs/promises'
import { sdk } from './sdk'

/** The user and group `keysat` in the image. */
export const DAEMON_ID = 10001

/** StartOS makes volumes as root. The image has no `chown`, so this works from outside it. */
export async function giveDataToDaemon() {
  const volume = sdk.volumes.main
  await chmod(volume.path, 0o700)
  for (const name of ['.', ...(await readdir(volume.path))]) {
    await lchown(volume.subpath(name), DAEMON_ID, DAEMON_ID).catch(
      (error: NodeJS.ErrnoException) => {
        // An action that ends at this moment takes SQLite's side files with it.
        if (error.code !== 'ENOENT') throw error
      },
    )
  }
}

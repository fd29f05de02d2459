import { isFile } from '../files/services'
import { attempt, DATABASE } from '../keysat'
import { sdk } from '../sdk'

/** StartOS puts the files back by itself, so Keysat must be told that there is a time to heal. */
export const noteRestore = sdk.setupOnInit(async (effects, kind) => {
  if (kind !== 'restore' || !(await isFile(sdk.volumes.main.subpath(DATABASE)))) return
  // A failure must not undo the restore, whose data the doctor can then look at.
  const { problem } = await attempt(effects, ['note-restore'], {})
  if (problem) console.error(problem)
})

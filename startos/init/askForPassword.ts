import { setPassword } from '../actions/setPassword'
import { sdk } from '../sdk'

export const askForPassword = sdk.setupOnInit(async (effects, kind) => {
  if (kind !== 'install') return
  await sdk.action.createOwnTask(effects, setPassword, 'critical', {
    reason: 'Choose the password for the admin pages.',
  })
})

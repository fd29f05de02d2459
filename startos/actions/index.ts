import { sdk } from '../sdk'
import { rotateMasterKey } from './rotateMasterKey'
import { sandboxMode } from './sandboxMode'
import { setPassword } from './setPassword'
import { setPublicUrl } from './setPublicUrl'
import { showCredentials } from './showCredentials'

export const actions = sdk.Actions.of()
  .addAction(showCredentials)
  .addAction(setPassword)
  .addAction(setPublicUrl)
  .addAction(sandboxMode)
  .addAction(rotateMasterKey)

import { sdk } from '../sdk'
import { clearTotp } from './clearTotp'
import { doctor } from './doctor'
import { importOriginal } from './importOriginal'
import { restoreArchive } from './restoreArchive'
import { restoreOffsite } from './restoreOffsite'
import { rotateMasterKey } from './rotateMasterKey'
import { rotateSecretKey } from './rotateSecretKey'
import { sandboxMode } from './sandboxMode'
import { setOffsite } from './setOffsite'
import { setPassword } from './setPassword'
import { setPublicUrl } from './setPublicUrl'
import { showCredentials } from './showCredentials'
import { verifyAuditLog } from './verifyAuditLog'
import { verifyReceipt } from './verifyReceipt'

export const actions = sdk.Actions.of()
  .addAction(showCredentials)
  .addAction(setPassword)
  .addAction(setPublicUrl)
  .addAction(setOffsite)
  .addAction(sandboxMode)
  .addAction(rotateMasterKey)
  .addAction(doctor)
  .addAction(restoreOffsite)
  .addAction(restoreArchive)
  .addAction(importOriginal)
  .addAction(verifyAuditLog)
  .addAction(verifyReceipt)
  .addAction(rotateSecretKey)
  .addAction(clearTotp)

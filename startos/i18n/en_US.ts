// All of the package's own text. A name in braces stands for a value.

export const en_US = {
  // The listing
  shortDescription: 'Sell software licenses for bitcoin, through your own BTCPay Server',
  longDescription:
    'Keysat runs a shop for your software. Buyers pay your BTCPay Server and get a signed ' +
    'license key, which your app verifies offline, or validates online for revocation and seats. ' +
    'This is an independent implementation, compatible with the Keysat SDKs and not affiliated ' +
    'with their authors.',
  btcpayPurpose: 'Takes the payments. Without it you can still issue and validate licenses.',
  releaseNotes: 'The first release for StartOS.',

  // Interfaces
  admin: 'Admin',
  adminHelp: 'The admin pages and the admin API. Keep this one private.',
  shop: 'Shop',
  shopHelp: 'The shop, and the API that your apps call. Give this one a public domain.',

  // Health checks
  server: 'Server',
  serverSilent: 'Keysat does not answer. See the logs.',
  serverErring: 'Keysat answers with {status}. See the logs.',
  running: 'Running.',
  runningInSandbox: 'Running in SANDBOX mode.',
  buyersSentTo: 'Buyers are sent to {url}',
  noShopAddress: 'The Shop interface has no address for buyers. Switch one on.',
  payments: 'Payments',
  paymentsReady: 'Ready to take payments.',

  // Tasks
  choosePassword: 'Choose the password for the admin pages.',
  addressLost:
    'The restore did not bring back {addresses}. The apps that you sold call the shop there, and ' +
    'fail their online checks until you add it to the Shop interface again.',

  // Shared by actions
  maintenance: 'Maintenance',
  step: 'Step',
  rotationStarted: 'Rotation started',
  rotationFinished: 'Rotation finished',
  finishRotation: 'Finish: retire the old key',
  commandEnded: 'The command {command} ended with {ending}.',
  outOfTime:
    'This did not finish in the two minutes that StartOS allows an action, and was stopped.',
  addressHoldsSecret: 'The address must not hold a user name or a password.',

  // Show credentials
  showCredentials: 'Show credentials',
  showCredentialsHelp: 'The master key for the API, and the public key for your apps.',
  credentials: 'Credentials',
  passwordNotShown: 'The password cannot be shown. If it is lost, run "{action}".',
  signInName: 'Sign-in name',
  signInNameHelp: 'For the admin pages.',
  masterKey: 'Master key',
  masterKeyHelp: 'The bearer token for the admin API. It can do everything, and redirect payments.',
  publicKey: 'Public key',
  publicKeyHelp:
    'Ship it in your app, to verify licenses. These are its 32 bytes in hex, for from_bytes in ' +
    'the Rust SDK and from_raw in the Python SDK. The admin pages show it as PEM, under ' +
    'Settings.',

  // Passwords and two-step sign-in
  setPassword: 'Set web UI password',
  setPasswordHelp: 'Sets the password of "admin", and ends their sessions.',
  password: 'Password',
  passwordHelp: 'At least 12 characters. Save it now: it cannot be shown later.',
  passwordOnOneLine: 'The password must be on one line.',
  passwordSet: 'Password set',
  signInNow: 'Open the Admin interface, and sign in as "admin".',
  clearTotp: 'Switch off two-step sign-in',
  clearOwnTotpHelp: 'For when you have lost your authenticator.',
  clearTotpHelp: 'For any admin who has lost their authenticator. Their password stays.',
  totpCleared: 'Two-step sign-in is off',
  passwordAlone: '{name} now signs in with the password alone.',

  // Set public URL
  setPublicUrl: 'Set public URL',
  setPublicUrlHelp: 'The address in the links that buyers get. A change restarts Keysat.',
  shopAddress: 'Shop address',
  shopAddressHelp: 'Automatic prefers a public domain, then an onion address.',
  automatic: 'Automatic',
  customShopUrl: 'Other shop address',
  customShopUrlHelp:
    'Replaces the choice above, if buyers come through a proxy that StartOS does not list.',
  customBtcpayUrl: 'Other BTCPay address',
  customBtcpayUrlHelp:
    'Where buyers pay, if StartOS does not list that address for BTCPay or picks the wrong one.',
  publicUrlSet: 'Public URL set',

  // Sandbox mode
  sandboxMode: 'Sandbox mode',
  sandboxModeHelp: 'Try the shop with test coins. A change restarts Keysat.',
  sandboxModeWarning:
    'Do not switch this on for a shop that has real buyers. Every page shows a SANDBOX banner, ' +
    'an agent may connect a test store, and licenses bought with test coins stay valid until you ' +
    'revoke them.',
  testBtcpay: 'Test BTCPay address',
  testBtcpayHelp:
    'A BTCPay on regtest, testnet or signet, which this server and your browser both reach. The ' +
    'one on StartOS is mainnet only.',
  sandboxOn: 'Sandbox mode is on',
  sandboxOff: 'Sandbox mode is off',
  connectRealStore: 'If a test store is connected, connect your real one.',
  connectionsGoTo: 'New connections go to {url}.',
  noTestBtcpay: 'Without a test BTCPay, a store that you connect takes real bitcoin.',

  // Rotate master key
  rotateMasterKey: 'Rotate master key',
  rotateMasterKeyHelp:
    'Replaces the master key in two steps, without a restart. Licenses are not affected.',
  rotateMasterKeyWarning:
    'Finishing locks out whatever still uses the old key. The admin pages show when it was last ' +
    'used.',
  startMasterRotation: 'Start: make a new key, and accept both',
  undoRotation: 'Undo: drop the new key, and keep the old',
  bothKeysWork: 'Both keys work. Give the new one to all that used the old, then run Finish.',
  onlyNewKey: 'Only the new key works now.',
  rotationUndone: 'Rotation undone',
  onlyOldKey: 'Only the old key works now.',

  // Rotate secret key
  rotateSecretKey: 'Rotate secret key',
  rotateSecretKeyHelp:
    'Replaces the key that encrypts the secrets in the database. Nothing outside Keysat uses it.',
  startSecretRotation: 'Start: encrypt the secrets under a new key',
  backUpThenFinish: 'Make a backup, then run Finish.',
  oldSecretKeyGone: 'The old key is gone. Earlier backups hold their own copy of it.',

  // Doctor
  doctor: 'Doctor',
  doctorHelp:
    'Checks the database, the keys, the disk, the clock, the public address and the payments.',
  doctorCounts: 'Failures: {failures}. Warnings: {warnings}.',
  doctorCommands: 'Where a remedy names a command, the Instructions say what takes its place here.',
  ok: 'Fine',
  warning: 'Warning',
  failure: 'Failure',

  // Verify audit log
  verifyAuditLog: 'Verify audit log',
  verifyAuditLogHelp: 'Finds entries that were edited or removed.',
  auditLogIntact: 'The audit log is intact',
  keepNewestHash:
    'Keep this somewhere else: only a copy shows whether the whole log is rewritten later.',
  newestEntry: 'Newest entry',
  newestEntryHelp: 'Its id and its hash.',

  // Verify receipt
  verifyReceipt: 'Verify receipt',
  verifyReceiptHelp: 'Checks that this shop signed a receipt, and that nobody has changed it.',
  receipt: 'Receipt, as JSON',
  receiptValid: 'The receipt is valid',

  // Bringing a file to the box
  source: 'Where the file is',
  inService: 'In another service on this server',
  service: 'Service',
  serviceHelp:
    'Such as a file manager to which you have uploaded the file. Nothing in it is changed.',
  fileName: 'File name',
  fileNameHelp:
    'It is looked for in all folders. If several files have that name, put the folder in front.',
  noSuchFile: 'That service has no file named {name}.',
  similarFiles: 'It has these: {files}',
  severalFiles: 'Several files have that name. Type one of these: {files}',
  atLink: 'At a link',
  link: 'Download link',
  linkHelp:
    'It must lead straight to the file, without a sign-in. The file holds your keys: use plain ' +
    'http only within your own network, and withdraw the link afterwards.',
  logLink: 'Download link of the -wal file',
  logLinkHelp:
    'If a file whose name ends in -wal lies beside the database, the newest sales may be only in ' +
    'it.',
  notALink: 'The link must be an http or https address.',
  downloadFailed: 'The download failed ({cause}).',
  linkToPage: 'The link leads to a web page, and not to the file itself.',

  // Restore archive
  restoreArchive: 'Restore archive',
  restoreArchiveHelp:
    'Puts in place a backup that was downloaded from the admin pages, or made on another machine.',
  restoreArchiveWarning:
    'The shop goes back to the time of the archive, and later sales are lost. Back up first.',
  overwrite: 'Replace the data that is here',
  dataInTheWay: 'Keysat has data here already. To go on, switch on "{toggle}".',
  restored: 'Archive restored',
  afterRestore:
    'Keys, passwords and revocations are as they were then: repeat any change made since. Give ' +
    'the Shop interface the address that your apps call, and start Keysat.',

  // Import from the original Keysat
  importOriginal: 'Import from the original Keysat',
  importOriginalHelp:
    'Takes over the original daemon’s database and signing key, while this shop has no products.',
  importOriginalWarning: 'Stop the original first, or its newest sales may be missed.',
  dryRun: 'Only report what would happen',
  nothingImportedYet: 'Nothing was imported yet',
  afterDryRun: 'If this looks right, run the action again with "{toggle}" switched off.',
  importDone: 'Import finished',
  afterImport:
    'Give the Shop interface the address that your apps call, start Keysat, and connect BTCPay ' +
    'again.',
  takenOver: 'Comes along',
  leftBehind: 'Left behind',
  changed: 'Different here',

  // The off-site copy
  offsite: 'Off-site copy',
  setOffsite: 'Set off-site copy',
  setOffsiteHelp:
    'Sends every change, encrypted, to a bucket or a WebDAV server, so that a dead disk loses ' +
    'no sale.',
  destination: 'Destination',
  destinationHelp:
    'A WebDAV folder, which starts with https://, or a bucket: ' +
    's3://name/keysat?endpoint=https://s3.example.com',
  storageUser: 'User name or access key id',
  storagePassword: 'Password or secret key',
  offsiteSet: 'The off-site copy is set up',
  recoveryKey: 'Recovery key',
  recoveryKeyHelp: 'It is not shown again.',
  keepRecoveryKey:
    'Print the recovery key with the destination and its credentials, and keep them away from ' +
    'this server. Without them, nobody can restore the copy.',
  recoveryKeyStays: 'The recovery key stays the same.',
  restoreOffsite: 'Restore from off-site copy',
  restoreOffsiteHelp: 'Brings the shop back from its off-site copy.',
  restoreAt: 'State of',
  restoreAtHelp: 'A time such as 2030-01-31T12:00:00Z. Empty is the latest state.',
  noHealing: 'Do not recover later licenses',
  noHealingHelp:
    'Keys that were issued after the copy will be refused. Choose this if the signing key may ' +
    'have been stolen.',
  offsiteRestored: 'Copy restored',
}

export type Dictionary = Record<keyof typeof en_US, string>

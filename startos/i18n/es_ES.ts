// Translated by a language model, and not checked by a native speaker.

import type { Dictionary } from './en_US'

export const es_ES: Dictionary = {
  // The listing
  shortDescription: 'Vende licencias de software por bitcoin, con tu propio BTCPay Server',
  longDescription:
    'Keysat gestiona una tienda para tu software. Los compradores pagan a tu BTCPay Server y ' +
    'reciben una clave de licencia firmada, que tu aplicación verifica sin conexión o valida en ' +
    'línea para comprobar revocaciones y puestos. Es una implementación independiente, ' +
    'compatible con los SDK de Keysat y sin relación con sus autores.',
  btcpayPurpose: 'Cobra los pagos. Sin él aún puedes emitir y validar licencias.',
  releaseNotes: 'La primera versión para StartOS.',

  // Interfaces
  admin: 'Administración',
  adminHelp: 'Las páginas y la API de administración. Mantén esta interfaz privada.',
  shop: 'Tienda',
  shopHelp: 'La tienda y la API a la que llaman tus aplicaciones. Asígnale un dominio público.',

  // Health checks
  server: 'Servidor',
  serverSilent: 'Keysat no responde. Consulta los registros.',
  serverErring: 'Keysat responde con {status}. Consulta los registros.',
  running: 'En marcha.',
  runningInSandbox: 'En marcha en modo SANDBOX.',
  buyersSentTo: 'Los compradores van a {url}',
  noShopAddress: 'La interfaz Tienda no tiene dirección para los compradores. Activa una.',
  payments: 'Pagos',
  paymentsReady: 'Listo para cobrar.',

  // Tasks
  choosePassword: 'Elige la contraseña de las páginas de administración.',
  addressLost:
    'La restauración no ha recuperado {addresses}. Las aplicaciones que vendiste llaman ahí a la ' +
    'tienda, y sus comprobaciones en línea fallarán hasta que vuelvas a añadir esa dirección a ' +
    'la interfaz Tienda.',

  // Shared by actions
  maintenance: 'Mantenimiento',
  step: 'Paso',
  rotationStarted: 'Rotación iniciada',
  rotationFinished: 'Rotación terminada',
  finishRotation: 'Terminar: retirar la clave antigua',
  commandEnded: 'El comando {command} terminó con {ending}.',
  outOfTime: 'No terminó en los dos minutos que StartOS concede a una acción, y se ha detenido.',
  addressHoldsSecret: 'La dirección no debe contener un nombre de usuario ni una contraseña.',

  // Show credentials
  showCredentials: 'Mostrar credenciales',
  showCredentialsHelp: 'La clave maestra para la API y la clave pública para tus aplicaciones.',
  credentials: 'Credenciales',
  passwordNotShown: 'La contraseña no se puede mostrar. Si la pierdes, ejecuta «{action}».',
  signInName: 'Nombre de usuario',
  signInNameHelp: 'Para las páginas de administración.',
  masterKey: 'Clave maestra',
  masterKeyHelp:
    'El token Bearer de la API de administración. Puede hacerlo todo, incluso desviar pagos.',
  publicKey: 'Clave pública',
  publicKeyHelp:
    'Inclúyela en tu aplicación para verificar licencias. Son sus 32 bytes en hexadecimal, para ' +
    'from_bytes en el SDK de Rust y from_raw en el de Python. Las páginas de administración la ' +
    'muestran como PEM, en Settings.',

  // Passwords and two-step sign-in
  setPassword: 'Establecer contraseña de la interfaz web',
  setPasswordHelp: 'Establece la contraseña de «admin» y cierra sus sesiones.',
  password: 'Contraseña',
  passwordHelp: 'Al menos 12 caracteres. Guárdala ahora: después no se podrá mostrar.',
  passwordOnOneLine: 'La contraseña debe ocupar una sola línea.',
  passwordSet: 'Contraseña establecida',
  signInNow: 'Abre la interfaz Administración e inicia sesión como «admin».',
  clearTotp: 'Desactivar el inicio de sesión en dos pasos',
  clearOwnTotpHelp: 'Por si has perdido tu autenticador.',
  clearTotpHelp:
    'Para cualquier administrador que haya perdido su autenticador. Su contraseña no cambia.',
  totpCleared: 'Inicio de sesión en dos pasos desactivado',
  passwordAlone: '{name} ahora inicia sesión solo con la contraseña.',

  // Set public URL
  setPublicUrl: 'Establecer URL pública',
  setPublicUrlHelp:
    'La dirección de los enlaces que reciben los compradores. Un cambio reinicia Keysat.',
  shopAddress: 'Dirección de la tienda',
  shopAddressHelp: 'Automática prefiere un dominio público y, después, una dirección onion.',
  automatic: 'Automática',
  customShopUrl: 'Otra dirección de la tienda',
  customShopUrlHelp:
    'Sustituye la opción anterior si los compradores llegan por un proxy que StartOS no muestra.',
  customBtcpayUrl: 'Otra dirección de BTCPay',
  customBtcpayUrlHelp:
    'Donde pagan los compradores, si StartOS no muestra esa dirección de BTCPay o elige otra.',
  publicUrlSet: 'URL pública establecida',

  // Sandbox mode
  sandboxMode: 'Modo sandbox',
  sandboxModeHelp: 'Prueba la tienda con monedas de prueba. Un cambio reinicia Keysat.',
  sandboxModeWarning:
    'No lo actives en una tienda con compradores reales. Cada página muestra un aviso SANDBOX, ' +
    'un agente puede conectar una tienda de prueba y las licencias compradas con monedas de ' +
    'prueba siguen siendo válidas hasta que las revoques.',
  testBtcpay: 'Dirección del BTCPay de prueba',
  testBtcpayHelp:
    'Un BTCPay en regtest, testnet o signet al que lleguen este servidor y tu navegador. El de ' +
    'StartOS solo usa mainnet.',
  sandboxOn: 'Modo sandbox activado',
  sandboxOff: 'Modo sandbox desactivado',
  connectRealStore: 'Si hay una tienda de prueba conectada, conecta la real.',
  connectionsGoTo: 'Las conexiones nuevas van a {url}.',
  noTestBtcpay: 'Sin un BTCPay de prueba, la tienda que conectes cobrará bitcoin real.',

  // Rotate master key
  rotateMasterKey: 'Rotar la clave maestra',
  rotateMasterKeyHelp:
    'Sustituye la clave maestra en dos pasos, sin reiniciar. No afecta a las licencias.',
  rotateMasterKeyWarning:
    'Al terminar, todo lo que aún use la clave antigua pierde el acceso. Las páginas de ' +
    'administración muestran su último uso.',
  startMasterRotation: 'Iniciar: crear una clave nueva y aceptar ambas',
  undoRotation: 'Deshacer: descartar la clave nueva y conservar la antigua',
  bothKeysWork:
    'Ambas claves funcionan. Da la nueva a todo lo que usaba la antigua y luego ejecuta Terminar.',
  onlyNewKey: 'Ahora solo funciona la clave nueva.',
  rotationUndone: 'Rotación deshecha',
  onlyOldKey: 'Ahora solo funciona la clave antigua.',

  // Rotate secret key
  rotateSecretKey: 'Rotar la clave secreta',
  rotateSecretKeyHelp:
    'Sustituye la clave que cifra los secretos de la base de datos. Nada la usa fuera de Keysat.',
  startSecretRotation: 'Iniciar: cifrar los secretos con una clave nueva',
  backUpThenFinish: 'Haz una copia de seguridad y luego ejecuta Terminar.',
  oldSecretKeyGone:
    'La clave antigua se ha borrado. Las copias de seguridad anteriores conservan la suya.',

  // Doctor
  doctor: 'Diagnóstico',
  doctorHelp:
    'Comprueba la base de datos, las claves, el disco, el reloj, la dirección pública y los pagos.',
  doctorCounts: 'Fallos: {failures}. Avisos: {warnings}.',
  doctorCommands:
    'Si una solución menciona un comando, las instrucciones indican qué lo sustituye aquí.',
  ok: 'Correcto',
  warning: 'Aviso',
  failure: 'Fallo',

  // Verify audit log
  verifyAuditLog: 'Verificar el registro de auditoría',
  verifyAuditLogHelp: 'Detecta entradas modificadas o eliminadas.',
  auditLogIntact: 'El registro de auditoría está intacto',
  keepNewestHash:
    'Guarda esto en otro lugar: solo una copia revela si más tarde se reescribe todo el registro.',
  newestEntry: 'Entrada más reciente',
  newestEntryHelp: 'Su identificador y su hash.',

  // Verify receipt
  verifyReceipt: 'Verificar un recibo',
  verifyReceiptHelp: 'Comprueba que esta tienda firmó un recibo y que nadie lo ha modificado.',
  receipt: 'Recibo, en JSON',
  receiptValid: 'El recibo es válido',

  // Bringing a file to the box
  source: 'Dónde está el archivo',
  inService: 'En otro servicio de este servidor',
  service: 'Servicio',
  serviceHelp:
    'Por ejemplo, un gestor de archivos al que hayas subido el archivo. No se modifica nada en él.',
  fileName: 'Nombre del archivo',
  fileNameHelp:
    'Se busca en todas las carpetas. Si varios archivos se llaman así, antepón la carpeta.',
  noSuchFile: 'Ese servicio no tiene ningún archivo llamado {name}.',
  similarFiles: 'Tiene estos: {files}',
  severalFiles: 'Varios archivos se llaman así. Escribe uno de estos: {files}',
  atLink: 'En un enlace',
  link: 'Enlace de descarga',
  linkHelp:
    'Debe llevar directamente al archivo, sin iniciar sesión. El archivo contiene tus claves: ' +
    'usa http sin cifrar solo en tu propia red y retira el enlace después.',
  logLink: 'Enlace de descarga del archivo -wal',
  logLinkHelp:
    'Si junto a la base de datos hay un archivo que termina en -wal, las últimas ventas pueden ' +
    'estar solo en él.',
  notALink: 'El enlace debe ser una dirección http o https.',
  downloadFailed: 'La descarga ha fallado ({cause}).',
  linkToPage: 'El enlace lleva a una página web, no al archivo.',

  // Restore archive
  restoreArchive: 'Restaurar un archivo de copia',
  restoreArchiveHelp:
    'Restaura una copia descargada de las páginas de administración o hecha en otra máquina.',
  restoreArchiveWarning:
    'La tienda vuelve al momento de la copia y se pierden las ventas posteriores. Haz antes una ' +
    'copia de seguridad.',
  overwrite: 'Sustituir los datos actuales',
  dataInTheWay: 'Keysat ya tiene datos aquí. Para continuar, activa «{toggle}».',
  restored: 'Copia restaurada',
  afterRestore:
    'Las claves, contraseñas y revocaciones están como entonces: repite los cambios posteriores. ' +
    'Asigna a la interfaz Tienda la dirección a la que llaman tus aplicaciones e inicia Keysat.',

  // Import from the original Keysat
  importOriginal: 'Importar desde el Keysat original',
  importOriginalHelp:
    'Adopta la base de datos y la clave de firma del servidor original, mientras esta tienda no ' +
    'tenga productos.',
  importOriginalWarning: 'Detén antes el original, o podrían faltar sus últimas ventas.',
  dryRun: 'Solo informar de lo que pasaría',
  nothingImportedYet: 'Aún no se ha importado nada',
  afterDryRun: 'Si todo parece correcto, repite la acción con «{toggle}» desactivado.',
  importDone: 'Importación terminada',
  afterImport:
    'Asigna a la interfaz Tienda la dirección a la que llaman tus aplicaciones, inicia Keysat y ' +
    'vuelve a conectar BTCPay.',
  takenOver: 'Se importa',
  leftBehind: 'Se queda fuera',
  changed: 'Cambia aquí',

  offsite: 'Copia externa',
  setOffsite: 'Configurar la copia externa',
  setOffsiteHelp:
    'Envía cada cambio, cifrado, a un bucket o a un servidor WebDAV, para que un disco averiado' +
    ' no pierda ninguna venta.',
  destination: 'Destino',
  destinationHelp:
    'Una carpeta WebDAV, que empieza por https://, o un bucket: ' +
    's3://name/keysat?endpoint=https://s3.example.com',
  storageUser: 'Usuario o id de la clave de acceso',
  storagePassword: 'Contraseña o clave secreta',
  offsiteSet: 'La copia externa está configurada',
  recoveryKey: 'Clave de recuperación',
  recoveryKeyHelp: 'No se vuelve a mostrar.',
  keepRecoveryKey:
    'Imprima la clave de recuperación junto con el destino y sus credenciales, y guárdelos ' +
    'lejos de este servidor. Sin ellos, nadie puede restaurar la copia.',
  recoveryKeyStays: 'La clave de recuperación no cambia.',
  restoreOffsite: 'Restaurar desde la copia externa',
  restoreOffsiteHelp: 'Recupera la tienda desde su copia externa.',
  restoreAt: 'Estado del',
  restoreAtHelp: 'Un momento como 2030-01-31T12:00:00Z. Si queda vacío, el estado más reciente.',
  noHealing: 'No recuperar licencias posteriores',
  noHealingHelp:
    'Se rechazarán las claves emitidas después de la copia. Elija esto si la clave de firma ' +
    'puede haber sido robada.',
  offsiteRestored: 'Copia restaurada',
}

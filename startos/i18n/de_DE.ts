// Translated by a language model, and not checked by a native speaker.

import type { Dictionary } from './en_US'

export const de_DE: Dictionary = {
  // The listing
  shortDescription: 'Softwarelizenzen gegen Bitcoin verkaufen, über den eigenen BTCPay Server',
  longDescription:
    'Keysat betreibt einen Shop für Ihre Software. Käufer zahlen an Ihren BTCPay Server und ' +
    'erhalten einen signierten Lizenzschlüssel, den Ihre App offline prüft oder online auf ' +
    'Widerruf und Geräteplätze validiert. Dies ist eine unabhängige Implementierung, kompatibel ' +
    'mit den Keysat-SDKs und ohne Verbindung zu deren Autoren.',
  btcpayPurpose:
    'Nimmt die Zahlungen an. Auch ohne ihn können Sie Lizenzen ausstellen und validieren.',
  releaseNotes: 'Die erste Version für StartOS.',

  // Interfaces
  admin: 'Verwaltung',
  adminHelp: 'Die Verwaltungsseiten und die Admin-API. Halten Sie diese Schnittstelle privat.',
  shop: 'Shop',
  shopHelp: 'Der Shop und die API, die Ihre Apps aufrufen. Geben Sie ihr eine öffentliche Domain.',

  // Health checks
  server: 'Server',
  serverSilent: 'Keysat antwortet nicht. Sehen Sie in die Protokolle.',
  serverErring: 'Keysat antwortet mit {status}. Sehen Sie in die Protokolle.',
  running: 'Läuft.',
  runningInSandbox: 'Läuft im SANDBOX-Modus.',
  buyersSentTo: 'Käufer werden zu {url} geleitet',
  noShopAddress: 'Die Schnittstelle Shop hat keine Adresse für Käufer. Schalten Sie eine ein.',
  payments: 'Zahlungen',
  paymentsReady: 'Bereit, Zahlungen anzunehmen.',

  // Tasks
  choosePassword: 'Wählen Sie das Passwort für die Verwaltungsseiten.',
  addressLost:
    'Die Wiederherstellung hat {addresses} nicht zurückgebracht. Ihre verkauften Apps rufen den ' +
    'Shop dort auf. Deren Online-Prüfungen scheitern, bis Sie die Adresse wieder zur ' +
    'Schnittstelle Shop hinzufügen.',

  // Shared by actions
  maintenance: 'Wartung',
  step: 'Schritt',
  rotationStarted: 'Schlüsselwechsel begonnen',
  rotationFinished: 'Schlüsselwechsel abgeschlossen',
  finishRotation: 'Abschließen: den alten Schlüssel stilllegen',
  commandEnded: 'Der Befehl {command} endete mit {ending}.',
  outOfTime:
    'Dies wurde in den zwei Minuten, die StartOS einer Aktion lässt, nicht fertig und wurde ' +
    'abgebrochen.',
  addressHoldsSecret: 'Die Adresse darf weder Benutzernamen noch Passwort enthalten.',

  // Show credentials
  showCredentials: 'Zugangsdaten anzeigen',
  showCredentialsHelp:
    'Der Hauptschlüssel für die API und der öffentliche Schlüssel für Ihre Apps.',
  credentials: 'Zugangsdaten',
  passwordNotShown:
    'Das Passwort lässt sich nicht anzeigen. Ist es verloren, führen Sie „{action}“ aus.',
  signInName: 'Anmeldename',
  signInNameHelp: 'Für die Verwaltungsseiten.',
  masterKey: 'Hauptschlüssel',
  masterKeyHelp: 'Das Bearer-Token für die Admin-API. Es darf alles, auch Zahlungen umleiten.',
  publicKey: 'Öffentlicher Schlüssel',
  publicKeyHelp:
    'Liefern Sie ihn mit Ihrer App aus, um Lizenzen zu prüfen. Dies sind seine 32 Bytes in Hex, ' +
    'für from_bytes im Rust-SDK und from_raw im Python-SDK. Die Verwaltungsseiten zeigen ihn ' +
    'unter Settings als PEM.',

  // Passwords and two-step sign-in
  setPassword: 'Passwort der Weboberfläche festlegen',
  setPasswordHelp: 'Legt das Passwort von „admin“ fest und beendet dessen Sitzungen.',
  password: 'Passwort',
  passwordHelp:
    'Mindestens 12 Zeichen. Speichern Sie es jetzt: Später lässt es sich nicht anzeigen.',
  passwordOnOneLine: 'Das Passwort muss in einer Zeile stehen.',
  passwordSet: 'Passwort festgelegt',
  signInNow: 'Öffnen Sie die Schnittstelle Verwaltung und melden Sie sich als „admin“ an.',
  clearTotp: 'Zweistufige Anmeldung ausschalten',
  clearOwnTotpHelp: 'Falls Sie Ihren Authenticator verloren haben.',
  clearTotpHelp: 'Für Admins, die ihren Authenticator verloren haben. Das Passwort bleibt.',
  totpCleared: 'Zweistufige Anmeldung ist aus',
  passwordAlone: '{name} meldet sich jetzt nur mit dem Passwort an.',

  // Set public URL
  setPublicUrl: 'Öffentliche URL festlegen',
  setPublicUrlHelp:
    'Die Adresse in den Links, die Käufer erhalten. Eine Änderung startet Keysat neu.',
  shopAddress: 'Shop-Adresse',
  shopAddressHelp: 'Automatisch bevorzugt eine öffentliche Domain, danach eine Onion-Adresse.',
  automatic: 'Automatisch',
  customShopUrl: 'Andere Shop-Adresse',
  customShopUrlHelp:
    'Ersetzt die Auswahl oben, wenn Käufer über einen Proxy kommen, den StartOS nicht aufführt.',
  customBtcpayUrl: 'Andere BTCPay-Adresse',
  customBtcpayUrlHelp:
    'Wo Käufer zahlen, wenn StartOS diese Adresse für BTCPay nicht aufführt oder die falsche ' +
    'wählt.',
  publicUrlSet: 'Öffentliche URL festgelegt',

  // Sandbox mode
  sandboxMode: 'Sandbox-Modus',
  sandboxModeHelp: 'Testen Sie den Shop mit Test-Coins. Eine Änderung startet Keysat neu.',
  sandboxModeWarning:
    'Schalten Sie dies nicht für einen Shop mit echten Käufern ein. Jede Seite zeigt ein ' +
    'SANDBOX-Banner, ein Agent darf einen Test-Store verbinden, und mit Test-Coins gekaufte ' +
    'Lizenzen bleiben gültig, bis Sie sie widerrufen.',
  testBtcpay: 'Adresse des Test-BTCPay',
  testBtcpayHelp:
    'Ein BTCPay auf regtest, testnet oder signet, das dieser Server und Ihr Browser erreichen. ' +
    'Das auf StartOS kann nur mainnet.',
  sandboxOn: 'Sandbox-Modus ist an',
  sandboxOff: 'Sandbox-Modus ist aus',
  connectRealStore: 'Ist ein Test-Store verbunden, verbinden Sie Ihren echten.',
  connectionsGoTo: 'Neue Verbindungen gehen an {url}.',
  noTestBtcpay: 'Ohne Test-BTCPay nimmt ein Store, den Sie verbinden, echte Bitcoin an.',

  // Rotate master key
  rotateMasterKey: 'Hauptschlüssel wechseln',
  rotateMasterKeyHelp:
    'Ersetzt den Hauptschlüssel in zwei Schritten, ohne Neustart. Lizenzen sind nicht betroffen.',
  rotateMasterKeyWarning:
    'Das Abschließen sperrt alles aus, was noch den alten Schlüssel nutzt. Die Verwaltungsseiten ' +
    'zeigen seine letzte Nutzung.',
  startMasterRotation: 'Beginnen: neuen Schlüssel erzeugen und beide annehmen',
  undoRotation: 'Zurücknehmen: neuen Schlüssel verwerfen, alten behalten',
  bothKeysWork:
    'Beide Schlüssel gelten. Geben Sie den neuen allem, was den alten nutzte, und wählen Sie ' +
    'dann Abschließen.',
  onlyNewKey: 'Jetzt gilt nur noch der neue Schlüssel.',
  rotationUndone: 'Schlüsselwechsel zurückgenommen',
  onlyOldKey: 'Jetzt gilt nur noch der alte Schlüssel.',

  // Rotate secret key
  rotateSecretKey: 'Geheimen Schlüssel wechseln',
  rotateSecretKeyHelp:
    'Ersetzt den Schlüssel, der die Geheimnisse in der Datenbank verschlüsselt. Nur Keysat nutzt ' +
    'ihn.',
  startSecretRotation: 'Beginnen: Geheimnisse mit einem neuen Schlüssel verschlüsseln',
  backUpThenFinish: 'Erstellen Sie eine Sicherung und wählen Sie dann Abschließen.',
  oldSecretKeyGone:
    'Der alte Schlüssel ist gelöscht. Frühere Sicherungen enthalten ihre eigene Kopie.',

  // Doctor
  doctor: 'Diagnose',
  doctorHelp: 'Prüft Datenbank, Schlüssel, Speicherplatz, Uhr, öffentliche Adresse und Zahlungen.',
  doctorCounts: 'Fehler: {failures}. Warnungen: {warnings}.',
  doctorCommands: 'Nennt eine Abhilfe einen Befehl, steht in der Anleitung, was ihn hier ersetzt.',
  ok: 'In Ordnung',
  warning: 'Warnung',
  failure: 'Fehler',

  // Verify audit log
  verifyAuditLog: 'Audit-Protokoll prüfen',
  verifyAuditLogHelp: 'Findet Einträge, die geändert oder entfernt wurden.',
  auditLogIntact: 'Das Audit-Protokoll ist unversehrt',
  keepNewestHash:
    'Bewahren Sie dies anderswo auf: Nur eine Kopie zeigt, ob das ganze Protokoll später ' +
    'umgeschrieben wird.',
  newestEntry: 'Neuester Eintrag',
  newestEntryHelp: 'Seine ID und sein Hash.',

  // Verify receipt
  verifyReceipt: 'Beleg prüfen',
  verifyReceiptHelp:
    'Prüft, ob dieser Shop einen Beleg signiert hat und niemand ihn verändert hat.',
  receipt: 'Beleg, als JSON',
  receiptValid: 'Der Beleg ist gültig',

  // Bringing a file to the box
  source: 'Wo die Datei liegt',
  inService: 'In einem anderen Dienst auf diesem Server',
  service: 'Dienst',
  serviceHelp:
    'Etwa ein Dateimanager, in den Sie die Datei hochgeladen haben. Darin wird nichts verändert.',
  fileName: 'Dateiname',
  fileNameHelp:
    'Er wird in allen Ordnern gesucht. Heißen mehrere Dateien so, stellen Sie den Ordner voran.',
  noSuchFile: 'Dieser Dienst hat keine Datei namens {name}.',
  similarFiles: 'Er hat diese: {files}',
  severalFiles: 'Mehrere Dateien heißen so. Geben Sie eine davon ein: {files}',
  atLink: 'Unter einem Link',
  link: 'Download-Link',
  linkHelp:
    'Er muss ohne Anmeldung direkt zur Datei führen. Die Datei enthält Ihre Schlüssel: Nutzen ' +
    'Sie unverschlüsseltes http nur im eigenen Netz und ziehen Sie den Link danach zurück.',
  logLink: 'Download-Link der -wal-Datei',
  logLinkHelp:
    'Liegt neben der Datenbank eine Datei mit der Endung -wal, stehen die neuesten Verkäufe ' +
    'womöglich nur darin.',
  notALink: 'Der Link muss eine http- oder https-Adresse sein.',
  downloadFailed: 'Der Download ist fehlgeschlagen ({cause}).',
  linkToPage: 'Der Link führt zu einer Webseite, nicht zur Datei selbst.',

  // Restore archive
  restoreArchive: 'Archiv wiederherstellen',
  restoreArchiveHelp:
    'Spielt eine Sicherung ein, die von den Verwaltungsseiten oder von einem anderen Rechner ' +
    'stammt.',
  restoreArchiveWarning:
    'Der Shop kehrt zum Stand des Archivs zurück, spätere Verkäufe gehen verloren. Sichern Sie ' +
    'vorher.',
  overwrite: 'Vorhandene Daten ersetzen',
  dataInTheWay: 'Keysat hat hier schon Daten. Um fortzufahren, schalten Sie „{toggle}“ ein.',
  restored: 'Archiv wiederhergestellt',
  afterRestore:
    'Schlüssel, Passwörter und Widerrufe sind auf dem damaligen Stand: Wiederholen Sie spätere ' +
    'Änderungen. Geben Sie der Schnittstelle Shop die Adresse, die Ihre Apps aufrufen, und ' +
    'starten Sie Keysat.',

  // Import from the original Keysat
  importOriginal: 'Aus dem ursprünglichen Keysat importieren',
  importOriginalHelp:
    'Übernimmt Datenbank und Signaturschlüssel des ursprünglichen Dienstes, solange dieser Shop ' +
    'keine Produkte hat.',
  importOriginalWarning:
    'Stoppen Sie zuerst das Original, sonst können seine neuesten Verkäufe fehlen.',
  dryRun: 'Nur berichten, was geschehen würde',
  nothingImportedYet: 'Noch wurde nichts importiert',
  afterDryRun:
    'Sieht das richtig aus, führen Sie die Aktion erneut aus und schalten Sie „{toggle}“ aus.',
  importDone: 'Import abgeschlossen',
  afterImport:
    'Geben Sie der Schnittstelle Shop die Adresse, die Ihre Apps aufrufen, starten Sie Keysat ' +
    'und verbinden Sie BTCPay neu.',
  takenOver: 'Wird übernommen',
  leftBehind: 'Bleibt zurück',
  changed: 'Hier anders',

  offsite: 'Externe Kopie',
  setOffsite: 'Externe Kopie einrichten',
  setOffsiteHelp:
    'Sendet jede Änderung verschlüsselt an einen Bucket oder WebDAV-Server, damit bei einem ' +
    'Plattenausfall kein Verkauf verloren geht.',
  destination: 'Ziel',
  destinationHelp:
    'Ein WebDAV-Ordner, der mit https:// beginnt, oder ein Bucket: ' +
    's3://name/keysat?endpoint=https://s3.example.com',
  storageUser: 'Benutzername oder Zugriffsschlüssel-ID',
  storagePassword: 'Passwort oder geheimer Schlüssel',
  offsiteSet: 'Die externe Kopie ist eingerichtet',
  recoveryKey: 'Wiederherstellungsschlüssel',
  recoveryKeyHelp: 'Er wird nicht noch einmal angezeigt.',
  keepRecoveryKey:
    'Drucken Sie den Wiederherstellungsschlüssel mit dem Ziel und dessen Zugangsdaten aus und ' +
    'bewahren Sie alles getrennt von diesem Server auf. Ohne diese Angaben lässt sich die Kopie' +
    ' nicht wiederherstellen.',
  recoveryKeyStays: 'Der Wiederherstellungsschlüssel bleibt derselbe.',
  restoreOffsite: 'Aus externer Kopie wiederherstellen',
  restoreOffsiteHelp: 'Stellt den Shop aus seiner externen Kopie wieder her.',
  restoreAt: 'Stand vom',
  restoreAtHelp: 'Ein Zeitpunkt wie 2030-01-31T12:00:00Z. Leer bedeutet den neuesten Stand.',
  noHealing: 'Spätere Lizenzen nicht zurückholen',
  noHealingHelp:
    'Schlüssel, die nach der Kopie ausgestellt wurden, werden abgelehnt. Wählen Sie dies, wenn ' +
    'der Signaturschlüssel gestohlen sein könnte.',
  offsiteRestored: 'Kopie wiederhergestellt',
}

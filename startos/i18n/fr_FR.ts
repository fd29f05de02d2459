// Translated by a language model, and not checked by a native speaker.

import type { Dictionary } from './en_US'

export const fr_FR: Dictionary = {
  // The listing
  shortDescription: 'Vendez des licences logicielles en bitcoin, via votre propre BTCPay Server',
  longDescription:
    'Keysat tient une boutique pour vos logiciels. Les acheteurs paient votre BTCPay Server et ' +
    'reçoivent une clé de licence signée, que votre application vérifie hors ligne, ou valide en ' +
    'ligne pour les révocations et les postes. Il s’agit d’une implémentation indépendante, ' +
    'compatible avec les SDK Keysat et sans lien avec leurs auteurs.',
  btcpayPurpose:
    'Encaisse les paiements. Sans lui, vous pouvez toujours émettre et valider des licences.',
  releaseNotes: 'La première version pour StartOS.',

  // Interfaces
  admin: 'Administration',
  adminHelp: 'Les pages et l’API d’administration. Gardez cette interface privée.',
  shop: 'Boutique',
  shopHelp: 'La boutique et l’API qu’appellent vos applications. Donnez-lui un domaine public.',

  // Health checks
  server: 'Serveur',
  serverSilent: 'Keysat ne répond pas. Consultez les journaux.',
  serverErring: 'Keysat répond par {status}. Consultez les journaux.',
  running: 'En marche.',
  runningInSandbox: 'En marche en mode SANDBOX.',
  buyersSentTo: 'Les acheteurs sont dirigés vers {url}',
  noShopAddress: 'L’interface Boutique n’a aucune adresse pour les acheteurs. Activez-en une.',
  payments: 'Paiements',
  paymentsReady: 'Prêt à encaisser des paiements.',

  // Tasks
  choosePassword: 'Choisissez le mot de passe des pages d’administration.',
  addressLost:
    'La restauration n’a pas rétabli {addresses}. Les applications vendues y appellent la ' +
    'boutique, et leurs vérifications en ligne échouent tant que vous n’avez pas rajouté cette ' +
    'adresse à l’interface Boutique.',

  // Shared by actions
  maintenance: 'Entretien',
  step: 'Étape',
  rotationStarted: 'Rotation commencée',
  rotationFinished: 'Rotation terminée',
  finishRotation: 'Terminer : retirer l’ancienne clé',
  commandEnded: 'La commande {command} s’est terminée par {ending}.',
  outOfTime:
    'L’opération n’a pas abouti dans les deux minutes que StartOS accorde à une action, et a été ' +
    'arrêtée.',
  addressHoldsSecret: 'L’adresse ne doit contenir ni nom d’utilisateur ni mot de passe.',

  // Show credentials
  showCredentials: 'Afficher les identifiants',
  showCredentialsHelp: 'La clé maîtresse pour l’API et la clé publique pour vos applications.',
  credentials: 'Identifiants',
  passwordNotShown:
    'Le mot de passe ne peut pas être affiché. S’il est perdu, lancez « {action} ».',
  signInName: 'Nom de connexion',
  signInNameHelp: 'Pour les pages d’administration.',
  masterKey: 'Clé maîtresse',
  masterKeyHelp:
    'Le jeton Bearer de l’API d’administration. Il permet tout, même de détourner les paiements.',
  publicKey: 'Clé publique',
  publicKeyHelp:
    'Intégrez-la à votre application pour vérifier les licences. Ce sont ses 32 octets en ' +
    'hexadécimal, pour from_bytes dans le SDK Rust et from_raw dans le SDK Python. Les pages ' +
    'd’administration l’affichent en PEM, sous Settings.',

  // Passwords and two-step sign-in
  setPassword: 'Définir le mot de passe de l’interface web',
  setPasswordHelp: 'Définit le mot de passe de « admin » et ferme ses sessions.',
  password: 'Mot de passe',
  passwordHelp:
    'Au moins 12 caractères. Enregistrez-le maintenant : il ne pourra plus être affiché.',
  passwordOnOneLine: 'Le mot de passe doit tenir sur une ligne.',
  passwordSet: 'Mot de passe défini',
  signInNow: 'Ouvrez l’interface Administration et connectez-vous en tant que « admin ».',
  clearTotp: 'Désactiver la connexion en deux étapes',
  clearOwnTotpHelp: 'Si vous avez perdu votre authentificateur.',
  clearTotpHelp:
    'Pour tout administrateur qui a perdu son authentificateur. Son mot de passe reste le même.',
  totpCleared: 'Connexion en deux étapes désactivée',
  passwordAlone: '{name} se connecte désormais avec le seul mot de passe.',

  // Set public URL
  setPublicUrl: 'Définir l’URL publique',
  setPublicUrlHelp:
    'L’adresse des liens que reçoivent les acheteurs. Un changement redémarre Keysat.',
  shopAddress: 'Adresse de la boutique',
  shopAddressHelp: 'Automatique préfère un domaine public, puis une adresse onion.',
  automatic: 'Automatique',
  customShopUrl: 'Autre adresse de la boutique',
  customShopUrlHelp:
    'Remplace le choix ci-dessus, si les acheteurs passent par un proxy que StartOS ne liste pas.',
  customBtcpayUrl: 'Autre adresse de BTCPay',
  customBtcpayUrlHelp:
    'Là où paient les acheteurs, si StartOS ne liste pas cette adresse de BTCPay ou en choisit ' +
    'une autre.',
  publicUrlSet: 'URL publique définie',

  // Sandbox mode
  sandboxMode: 'Mode sandbox',
  sandboxModeHelp: 'Essayez la boutique avec des pièces de test. Un changement redémarre Keysat.',
  sandboxModeWarning:
    'Ne l’activez pas pour une boutique qui a de vrais acheteurs. Chaque page affiche un bandeau ' +
    'SANDBOX, un agent peut connecter un magasin de test, et les licences achetées avec des ' +
    'pièces de test restent valides jusqu’à leur révocation.',
  testBtcpay: 'Adresse du BTCPay de test',
  testBtcpayHelp:
    'Un BTCPay sur regtest, testnet ou signet, joignable par ce serveur et par votre navigateur. ' +
    'Celui de StartOS ne connaît que le mainnet.',
  sandboxOn: 'Mode sandbox activé',
  sandboxOff: 'Mode sandbox désactivé',
  connectRealStore: 'Si un magasin de test est connecté, connectez le vrai.',
  connectionsGoTo: 'Les nouvelles connexions vont vers {url}.',
  noTestBtcpay: 'Sans BTCPay de test, un magasin que vous connectez encaisse de vrais bitcoins.',

  // Rotate master key
  rotateMasterKey: 'Renouveler la clé maîtresse',
  rotateMasterKeyHelp:
    'Remplace la clé maîtresse en deux étapes, sans redémarrage. Les licences ne changent pas.',
  rotateMasterKeyWarning:
    'Terminer bloque tout ce qui utilise encore l’ancienne clé. Les pages d’administration ' +
    'indiquent sa dernière utilisation.',
  startMasterRotation: 'Commencer : créer une nouvelle clé et accepter les deux',
  undoRotation: 'Annuler : abandonner la nouvelle clé et garder l’ancienne',
  bothKeysWork:
    'Les deux clés fonctionnent. Donnez la nouvelle à tout ce qui utilisait l’ancienne, puis ' +
    'lancez Terminer.',
  onlyNewKey: 'Seule la nouvelle clé fonctionne désormais.',
  rotationUndone: 'Rotation annulée',
  onlyOldKey: 'Seule l’ancienne clé fonctionne désormais.',

  // Rotate secret key
  rotateSecretKey: 'Renouveler la clé secrète',
  rotateSecretKeyHelp:
    'Remplace la clé qui chiffre les secrets de la base de données. Seul Keysat l’utilise.',
  startSecretRotation: 'Commencer : chiffrer les secrets avec une nouvelle clé',
  backUpThenFinish: 'Faites une sauvegarde, puis lancez Terminer.',
  oldSecretKeyGone:
    'L’ancienne clé est supprimée. Les sauvegardes antérieures en gardent une copie.',

  // Doctor
  doctor: 'Diagnostic',
  doctorHelp:
    'Vérifie la base de données, les clés, le disque, l’horloge, l’adresse publique et les ' +
    'paiements.',
  doctorCounts: 'Échecs : {failures}. Avertissements : {warnings}.',
  doctorCommands:
    'Si un remède cite une commande, les instructions indiquent ce qui la remplace ici.',
  ok: 'En ordre',
  warning: 'Avertissement',
  failure: 'Échec',

  // Verify audit log
  verifyAuditLog: 'Vérifier le journal d’audit',
  verifyAuditLogHelp: 'Détecte les entrées modifiées ou supprimées.',
  auditLogIntact: 'Le journal d’audit est intact',
  keepNewestHash:
    'Conservez ceci ailleurs : seule une copie révèle si tout le journal est réécrit par la suite.',
  newestEntry: 'Entrée la plus récente',
  newestEntryHelp: 'Son identifiant et son empreinte.',

  // Verify receipt
  verifyReceipt: 'Vérifier un reçu',
  verifyReceiptHelp: 'Vérifie que cette boutique a signé un reçu et que personne ne l’a modifié.',
  receipt: 'Reçu, en JSON',
  receiptValid: 'Le reçu est valide',

  // Bringing a file to the box
  source: 'Où se trouve le fichier',
  inService: 'Dans un autre service de ce serveur',
  service: 'Service',
  serviceHelp:
    'Par exemple un gestionnaire de fichiers où vous avez déposé le fichier. Rien n’y est modifié.',
  fileName: 'Nom du fichier',
  fileNameHelp:
    'Il est cherché dans tous les dossiers. Si plusieurs fichiers portent ce nom, précisez le ' +
    'dossier.',
  noSuchFile: 'Ce service n’a aucun fichier nommé {name}.',
  similarFiles: 'Il contient ceux-ci : {files}',
  severalFiles: 'Plusieurs fichiers portent ce nom. Saisissez l’un de ceux-ci : {files}',
  atLink: 'Derrière un lien',
  link: 'Lien de téléchargement',
  linkHelp:
    'Il doit mener droit au fichier, sans connexion. Le fichier contient vos clés : n’utilisez ' +
    'http en clair que sur votre propre réseau, et retirez le lien ensuite.',
  logLink: 'Lien de téléchargement du fichier -wal',
  logLinkHelp:
    'Si un fichier finissant par -wal accompagne la base de données, les dernières ventes ' +
    'peuvent n’être que là.',
  notALink: 'Le lien doit être une adresse http ou https.',
  downloadFailed: 'Le téléchargement a échoué ({cause}).',
  linkToPage: 'Le lien mène à une page web, et non au fichier lui-même.',

  // Restore archive
  restoreArchive: 'Restaurer une archive',
  restoreArchiveHelp:
    'Met en place une sauvegarde téléchargée depuis les pages d’administration ou faite sur une ' +
    'autre machine.',
  restoreArchiveWarning:
    'La boutique revient à la date de l’archive, et les ventes suivantes sont perdues. ' +
    'Sauvegardez d’abord.',
  overwrite: 'Remplacer les données présentes',
  dataInTheWay: 'Keysat a déjà des données ici. Pour continuer, activez « {toggle} ».',
  restored: 'Archive restaurée',
  afterRestore:
    'Clés, mots de passe et révocations sont ceux de l’époque : refaites les changements ' +
    'survenus depuis. Donnez à l’interface Boutique l’adresse qu’appellent vos applications, ' +
    'puis démarrez Keysat.',

  // Import from the original Keysat
  importOriginal: 'Importer depuis le Keysat d’origine',
  importOriginalHelp:
    'Reprend la base de données et la clé de signature du serveur d’origine, tant que cette ' +
    'boutique n’a pas de produits.',
  importOriginalWarning:
    'Arrêtez d’abord l’original, sinon ses dernières ventes risquent de manquer.',
  dryRun: 'Indiquer seulement ce qui se passerait',
  nothingImportedYet: 'Rien n’a encore été importé',
  afterDryRun: 'Si cela vous semble juste, relancez l’action en désactivant « {toggle} ».',
  importDone: 'Importation terminée',
  afterImport:
    'Donnez à l’interface Boutique l’adresse qu’appellent vos applications, démarrez Keysat et ' +
    'reconnectez BTCPay.',
  takenOver: 'Repris',
  leftBehind: 'Laissé de côté',
  changed: 'Différent ici',

  offsite: 'Copie hors site',
  setOffsite: 'Configurer la copie hors site',
  setOffsiteHelp:
    'Envoie chaque modification, chiffrée, vers un bucket ou un serveur WebDAV, pour qu’une ' +
    'panne de disque ne fasse perdre aucune vente.',
  destination: 'Emplacement de la copie',
  destinationHelp:
    'Un dossier WebDAV, qui commence par https://, ou un bucket : ' +
    's3://name/keysat?endpoint=https://s3.example.com',
  storageUser: 'Nom d’utilisateur ou identifiant de clé d’accès',
  storagePassword: 'Mot de passe ou clé secrète',
  offsiteSet: 'La copie hors site est configurée',
  recoveryKey: 'Clé de récupération',
  recoveryKeyHelp: 'Elle ne sera plus affichée.',
  keepRecoveryKey:
    'Imprimez la clé de récupération avec l’emplacement et ses identifiants, et conservez-les ' +
    'loin de ce serveur. Sans eux, personne ne peut restaurer la copie.',
  recoveryKeyStays: 'La clé de récupération reste la même.',
  restoreOffsite: 'Restaurer depuis la copie hors site',
  restoreOffsiteHelp: 'Rétablit la boutique à partir de sa copie hors site.',
  restoreAt: 'État du',
  restoreAtHelp: 'Un instant tel que 2030-01-31T12:00:00Z. Si vide, l’état le plus récent.',
  noHealing: 'Ne pas récupérer les licences ultérieures',
  noHealingHelp:
    'Les clés émises après la copie seront refusées. Choisissez ceci si la clé de signature a ' +
    'pu être volée.',
  offsiteRestored: 'Copie restaurée',
}

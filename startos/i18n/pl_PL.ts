// Translated by a language model, and not checked by a native speaker.

import type { Dictionary } from './en_US'

export const pl_PL: Dictionary = {
  // The listing
  shortDescription: 'Sprzedawaj licencje na oprogramowanie za bitcoiny przez własny BTCPay Server',
  longDescription:
    'Keysat prowadzi sklep z Twoim oprogramowaniem. Kupujący płacą przez Twój BTCPay Server i ' +
    'dostają podpisany klucz licencyjny, który aplikacja weryfikuje offline lub sprawdza online ' +
    'pod kątem unieważnienia i liczby stanowisk. To niezależna implementacja, zgodna z pakietami ' +
    'SDK Keysat i niepowiązana z ich autorami.',
  btcpayPurpose: 'Przyjmuje płatności. Bez niego nadal możesz wystawiać i sprawdzać licencje.',
  releaseNotes: 'Pierwsze wydanie dla StartOS.',

  // Interfaces
  admin: 'Administracja',
  adminHelp: 'Strony i API administracyjne. Nie udostępniaj tego interfejsu publicznie.',
  shop: 'Sklep',
  shopHelp: 'Sklep oraz API, z którego korzystają Twoje aplikacje. Nadaj mu domenę publiczną.',

  // Health checks
  server: 'Serwer',
  serverSilent: 'Keysat nie odpowiada. Sprawdź dzienniki.',
  serverErring: 'Keysat odpowiada kodem {status}. Sprawdź dzienniki.',
  running: 'Działa.',
  runningInSandbox: 'Działa w trybie SANDBOX.',
  buyersSentTo: 'Kupujący są kierowani na {url}',
  noShopAddress: 'Interfejs Sklep nie ma adresu dla kupujących. Włącz któryś.',
  payments: 'Płatności',
  paymentsReady: 'Gotowy do przyjmowania płatności.',

  // Tasks
  choosePassword: 'Wybierz hasło do stron administracyjnych.',
  addressLost:
    'Przywracanie nie odtworzyło adresu {addresses}. Sprzedane aplikacje łączą się tam ze ' +
    'sklepem i nie sprawdzą licencji online, dopóki nie dodasz go ponownie do interfejsu Sklep.',

  // Shared by actions
  maintenance: 'Konserwacja',
  step: 'Krok',
  rotationStarted: 'Wymiana rozpoczęta',
  rotationFinished: 'Wymiana zakończona',
  finishRotation: 'Zakończ: wycofaj stary klucz',
  commandEnded: 'Polecenie {command} zakończyło się wynikiem {ending}.',
  outOfTime:
    'Nie udało się skończyć w ciągu dwóch minut, które StartOS daje akcji, więc ją przerwano.',
  addressHoldsSecret: 'Adres nie może zawierać nazwy użytkownika ani hasła.',

  // Show credentials
  showCredentials: 'Pokaż dane dostępowe',
  showCredentialsHelp: 'Klucz główny do API i klucz publiczny dla Twoich aplikacji.',
  credentials: 'Dane dostępowe',
  passwordNotShown: 'Hasła nie można wyświetlić. Jeśli zaginęło, uruchom „{action}”.',
  signInName: 'Nazwa logowania',
  signInNameHelp: 'Do stron administracyjnych.',
  masterKey: 'Klucz główny',
  masterKeyHelp:
    'Token Bearer do API administracyjnego. Pozwala na wszystko, także na przekierowanie ' +
    'płatności.',
  publicKey: 'Klucz publiczny',
  publicKeyHelp:
    'Dołącz go do aplikacji, aby weryfikować licencje. To jego 32 bajty zapisane szesnastkowo, ' +
    'dla from_bytes w SDK Rusta i from_raw w SDK Pythona. Strony administracyjne pokazują go ' +
    'jako PEM w sekcji Settings.',

  // Passwords and two-step sign-in
  setPassword: 'Ustaw hasło interfejsu WWW',
  setPasswordHelp: 'Ustawia hasło użytkownika „admin” i kończy jego sesje.',
  password: 'Hasło',
  passwordHelp: 'Co najmniej 12 znaków. Zapisz je teraz: później nie da się go wyświetlić.',
  passwordOnOneLine: 'Hasło musi mieścić się w jednym wierszu.',
  passwordSet: 'Hasło ustawione',
  signInNow: 'Otwórz interfejs Administracja i zaloguj się jako „admin”.',
  clearTotp: 'Wyłącz logowanie dwuetapowe',
  clearOwnTotpHelp: 'Na wypadek utraty aplikacji uwierzytelniającej.',
  clearTotpHelp:
    'Dla administratora, który utracił aplikację uwierzytelniającą. Hasło się nie zmienia.',
  totpCleared: 'Logowanie dwuetapowe wyłączone',
  passwordAlone: '{name} loguje się teraz samym hasłem.',

  // Set public URL
  setPublicUrl: 'Ustaw publiczny adres URL',
  setPublicUrlHelp: 'Adres w linkach, które dostają kupujący. Zmiana uruchamia Keysat ponownie.',
  shopAddress: 'Adres sklepu',
  shopAddressHelp:
    'Opcja Automatycznie wybiera domenę publiczną, a w drugiej kolejności adres onion.',
  automatic: 'Automatycznie',
  customShopUrl: 'Inny adres sklepu',
  customShopUrlHelp:
    'Zastępuje powyższy wybór, jeśli kupujący łączą się przez proxy, którego StartOS nie pokazuje.',
  customBtcpayUrl: 'Inny adres BTCPay',
  customBtcpayUrlHelp:
    'Adres, pod którym płacą kupujący, jeśli StartOS nie pokazuje go dla BTCPay lub wybiera zły.',
  publicUrlSet: 'Publiczny adres URL ustawiony',

  // Sandbox mode
  sandboxMode: 'Tryb sandbox',
  sandboxModeHelp: 'Wypróbuj sklep z testowymi monetami. Zmiana uruchamia Keysat ponownie.',
  sandboxModeWarning:
    'Nie włączaj tego w sklepie, który ma prawdziwych kupujących. Każda strona pokazuje baner ' +
    'SANDBOX, agent może podłączyć sklep testowy, a licencje kupione za testowe monety pozostają ' +
    'ważne, dopóki ich nie unieważnisz.',
  testBtcpay: 'Adres testowego BTCPay',
  testBtcpayHelp:
    'BTCPay w sieci regtest, testnet lub signet, dostępny z tego serwera i z Twojej ' +
    'przeglądarki. Ten w StartOS działa tylko w sieci mainnet.',
  sandboxOn: 'Tryb sandbox włączony',
  sandboxOff: 'Tryb sandbox wyłączony',
  connectRealStore: 'Jeśli podłączony jest sklep testowy, podłącz prawdziwy.',
  connectionsGoTo: 'Nowe połączenia trafiają do {url}.',
  noTestBtcpay: 'Bez testowego BTCPay podłączony sklep przyjmuje prawdziwe bitcoiny.',

  // Rotate master key
  rotateMasterKey: 'Wymień klucz główny',
  rotateMasterKeyHelp:
    'Wymienia klucz główny w dwóch krokach, bez restartu. Nie wpływa na licencje.',
  rotateMasterKeyWarning:
    'Zakończenie odcina wszystko, co nadal używa starego klucza. Strony administracyjne ' +
    'pokazują, kiedy użyto go ostatnio.',
  startMasterRotation: 'Rozpocznij: utwórz nowy klucz i akceptuj oba',
  undoRotation: 'Cofnij: odrzuć nowy klucz i zachowaj stary',
  bothKeysWork:
    'Oba klucze działają. Wprowadź nowy wszędzie, gdzie był stary, a potem wybierz Zakończ.',
  onlyNewKey: 'Teraz działa tylko nowy klucz.',
  rotationUndone: 'Wymiana cofnięta',
  onlyOldKey: 'Teraz działa tylko stary klucz.',

  // Rotate secret key
  rotateSecretKey: 'Wymień klucz tajny',
  rotateSecretKeyHelp:
    'Wymienia klucz szyfrujący sekrety w bazie danych. Nie używa go nic poza Keysat.',
  startSecretRotation: 'Rozpocznij: zaszyfruj sekrety nowym kluczem',
  backUpThenFinish: 'Zrób kopię zapasową, a potem wybierz Zakończ.',
  oldSecretKeyGone: 'Stary klucz usunięto. Wcześniejsze kopie zapasowe mają własny egzemplarz.',

  // Doctor
  doctor: 'Diagnostyka',
  doctorHelp: 'Sprawdza bazę danych, klucze, dysk, zegar, adres publiczny i płatności.',
  doctorCounts: 'Błędy: {failures}. Ostrzeżenia: {warnings}.',
  doctorCommands: 'Jeśli zalecenie wymienia polecenie, instrukcja podaje, co je tu zastępuje.',
  ok: 'W porządku',
  warning: 'Ostrzeżenie',
  failure: 'Błąd',

  // Verify audit log
  verifyAuditLog: 'Zweryfikuj dziennik audytu',
  verifyAuditLogHelp: 'Wykrywa zmienione lub usunięte wpisy.',
  auditLogIntact: 'Dziennik audytu jest nienaruszony',
  keepNewestHash:
    'Zachowaj to w innym miejscu: tylko kopia ujawni późniejsze przepisanie całego dziennika.',
  newestEntry: 'Najnowszy wpis',
  newestEntryHelp: 'Jego identyfikator i skrót.',

  // Verify receipt
  verifyReceipt: 'Zweryfikuj potwierdzenie',
  verifyReceiptHelp: 'Sprawdza, czy ten sklep podpisał potwierdzenie i czy nikt go nie zmienił.',
  receipt: 'Potwierdzenie w formacie JSON',
  receiptValid: 'Potwierdzenie jest prawidłowe',

  // Bringing a file to the box
  source: 'Gdzie jest plik',
  inService: 'W innej usłudze na tym serwerze',
  service: 'Usługa',
  serviceHelp:
    'Na przykład menedżer plików, do którego przesłano plik. Nic w nim nie zostanie zmienione.',
  fileName: 'Nazwa pliku',
  fileNameHelp:
    'Jest szukana we wszystkich folderach. Jeśli kilka plików tak się nazywa, poprzedź ją ' +
    'folderem.',
  noSuchFile: 'Ta usługa nie ma pliku o nazwie {name}.',
  similarFiles: 'Ma takie: {files}',
  severalFiles: 'Kilka plików ma tę nazwę. Wpisz jeden z tych: {files}',
  atLink: 'Pod linkiem',
  link: 'Link do pobrania',
  linkHelp:
    'Musi prowadzić prosto do pliku, bez logowania. Plik zawiera Twoje klucze: zwykłego http ' +
    'używaj tylko we własnej sieci, a potem wyłącz link.',
  logLink: 'Link do pobrania pliku -wal',
  logLinkHelp:
    'Jeśli obok bazy danych jest plik z końcówką -wal, najnowsza sprzedaż może być zapisana ' +
    'tylko w nim.',
  notALink: 'Link musi być adresem http lub https.',
  downloadFailed: 'Pobieranie nie powiodło się ({cause}).',
  linkToPage: 'Link prowadzi do strony internetowej, a nie do samego pliku.',

  // Restore archive
  restoreArchive: 'Przywróć archiwum',
  restoreArchiveHelp:
    'Przywraca kopię pobraną ze stron administracyjnych lub zrobioną na innej maszynie.',
  restoreArchiveWarning:
    'Sklep wraca do stanu z archiwum, a późniejsza sprzedaż przepada. Najpierw zrób kopię ' +
    'zapasową.',
  overwrite: 'Zastąp obecne dane',
  dataInTheWay: 'Keysat ma tu już dane. Aby kontynuować, włącz „{toggle}”.',
  restored: 'Archiwum przywrócone',
  afterRestore:
    'Klucze, hasła i unieważnienia są takie jak wtedy: powtórz późniejsze zmiany. Nadaj ' +
    'interfejsowi Sklep adres, z którym łączą się Twoje aplikacje, i uruchom Keysat.',

  // Import from the original Keysat
  importOriginal: 'Importuj z oryginalnego Keysat',
  importOriginalHelp:
    'Przejmuje bazę danych i klucz podpisujący oryginalnego serwera, o ile ten sklep nie ma ' +
    'produktów.',
  importOriginalWarning:
    'Najpierw zatrzymaj oryginał, inaczej może zabraknąć najnowszej sprzedaży.',
  dryRun: 'Tylko pokaż, co by się stało',
  nothingImportedYet: 'Niczego jeszcze nie zaimportowano',
  afterDryRun: 'Jeśli wszystko się zgadza, uruchom akcję ponownie z wyłączoną opcją „{toggle}”.',
  importDone: 'Import zakończony',
  afterImport:
    'Nadaj interfejsowi Sklep adres, z którym łączą się Twoje aplikacje, uruchom Keysat i ' +
    'ponownie podłącz BTCPay.',
  takenOver: 'Przenoszone',
  leftBehind: 'Pominięte',
  changed: 'Tutaj inaczej',

  offsite: 'Kopia zewnętrzna',
  setOffsite: 'Ustaw kopię zewnętrzną',
  setOffsiteHelp:
    'Wysyła każdą zmianę, zaszyfrowaną, do zasobnika lub na serwer WebDAV, aby awaria dysku nie' +
    ' spowodowała utraty żadnej sprzedaży.',
  destination: 'Miejsce docelowe',
  destinationHelp:
    'Folder WebDAV, zaczynający się od https://, albo zasobnik: ' +
    's3://name/keysat?endpoint=https://s3.example.com',
  storageUser: 'Nazwa użytkownika lub identyfikator klucza dostępu',
  storagePassword: 'Hasło lub klucz tajny',
  offsiteSet: 'Kopia zewnętrzna jest ustawiona',
  recoveryKey: 'Klucz odzyskiwania',
  recoveryKeyHelp: 'Nie zostanie pokazany ponownie.',
  keepRecoveryKey:
    'Wydrukuj klucz odzyskiwania wraz z miejscem docelowym i danymi dostępu, i przechowuj je z ' +
    'dala od tego serwera. Bez nich nikt nie przywróci kopii.',
  recoveryKeyStays: 'Klucz odzyskiwania pozostaje bez zmian.',
  restoreOffsite: 'Przywróć z kopii zewnętrznej',
  restoreOffsiteHelp: 'Przywraca sklep z jego kopii zewnętrznej.',
  restoreAt: 'Stan z',
  restoreAtHelp: 'Czas, na przykład 2030-01-31T12:00:00Z. Puste pole oznacza najnowszy stan.',
  noHealing: 'Nie odzyskuj późniejszych licencji',
  noHealingHelp:
    'Klucze wydane po utworzeniu kopii będą odrzucane. Wybierz to, jeśli klucz podpisujący mógł' +
    ' zostać skradziony.',
  offsiteRestored: 'Kopia przywrócona',
}

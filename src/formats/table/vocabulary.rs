//! The words of headings, each brought to one English spelling.

use std::collections::HashMap;
use std::sync::LazyLock;

/// On each line: a meaning, its English spellings and abbreviations, and its spellings in other
/// languages, without accents.
const WORDS: &str = "
lat: latitude xlat lattitude latitute | latitud latitudine breite breitengrad breedte breedtegraad szerokosc breddgrad breddegrad leveysaste sirka shirota
lon: long lng longitude xlong longtitude | longitud longitudine lange laenge langengrad laengengrad lengte lengtegraad dlugosc langdgrad lengdegrad pituusaste delka dolgota
easting: eastings utme | rechtswert ostwert
northing: northings utmn | hochwert nordwert
coordinates: coordinate coord coords position pos | koordinaten koordinate coordonnees coordenadas coordenada coordinaten posicion
geometry: geom wkt | geometrie geometria
locator: maidenhead gridsquare qth |
north: | nord norte
south: | sud sur sued sul
east: | ost
west: | ouest oeste ovest
hemisphere: hemi hem | hemisferio
deg: degree degrees degs | grad degres grados gradi graus
min: mins minute minutes | minuten minuto minutos minuti
sec: secs second seconds | sekunde sekunden seconde secondes segundos secondi
zone: | zona huso fuseau fuso
name: | nom nombre nome naam nazwa namn navn nimi nazev nazvanie bezeichnung denominacion
site: sites | standort sitio sito emplazamiento emplacement locatie lokalizacja
station: stations stn | messstation messstelle estacion stazione estacao stacja stanice meetstation stantsiia
callsign: call | rufzeichen indicatif indicativo roepnaam nominativo
repeater: | relais repetidor ripetitore
city: town place | ort stadt ville commune ciudad municipio citta comune cidade plaats
network: operator | netz netzwerk reseau rete rede betreiber operateur exploitant operador operatore
code: | codigo codice kod kennung
id: identifier |
number: num nr | nummer numero
date: | fecha
time: | zeit uhrzeit heure hora ora tijd tid czas aika vremia
date time: timestamp datetime | zeitstempel zeitpunkt horodatage
year: yr yyyy | jahr annee ano anno jaar rok
month: mon mo | monat mois mes mese maand miesiac
day: dy | tag jour dia giorno dag dzien
hour: hr hours hh | stunde uur godzina
start: starting begin beginning from | debut inicio inizio beginn anfang von
end: stop ending | fin fine ende bis
utc: gmt zulu |
time zone: timezone tz | zeitzone
height: hgt ht heights | hohe hoehe hauteur altura altezza hoogte wysokosc hojd hoyde hojde korkeus vyska vysota
altitude: alt | altitud altitudine quota
elevation: elev | elevacion elevacao cota
antenna: ant aerial antennas | antenne antennen antena antenn anteny antenny
antenna height: centerline centreline acl |
antenna height asl: rcamsl |
antenna height agl: rcagl |
mast: pole | mat mastil palo maszt masztu mastro
tower: structure | turm pylone torre traliccio toren support
ground: terrain | grund boden gelande gelaende sol suelo terreno suolo solo maaiveld
above: over | uber ueber dessus sobre sopra boven
sea: | meer meeres mer mar mare zee
asl: msl amsl aod | nn nhn ngf nap snm slm npm
agl: |
m asl: masl mamsl | msnm mslm mum moh
m agl: magl |
frequency: freq frq frequencies qrg | frequenz frequence frecuencia frequenza frequencia frequentie czestotliwosc frekvens frekvence taajuus chastota
channel: ch chan | kanal canal canale kanaal
power: pwr | leistung puissance potencia potenza vermogen moc effekt teho vykon moshchnost
tx power: tpo |
tx power w: txw |
tx gain: txg |
tx loss: txl |
rx height: rxh |
rx gain: rxg |
erp: | strahlungsleistung
eirp: | pire
gain: | gewinn ganancia guadagno ganho versterking zysk
loss: losses attenuation | verlust verluste dampfung daempfung perte pertes perdida perdidas perdita perdite perda perdas verlies
cable: feeder feedline coax line | kabel cavo cabo
azimuth: az azi azim bearing heading | azimut azymut azimute ausrichtung hauptstrahlrichtung
direction: dir orientation | richtung direccion direzione orientacion
tilt: downtilt tlt | neigung absenkung inclinaison inclinacion inclinazione
beamwidth: hpbw | offnungswinkel oeffnungswinkel halbwertsbreite ouverture apertura
horizontal beamwidth: hbw |
vertical beamwidth: vbw |
horizontal: horiz hor | horizontale orizzontale
vertical: vert | vertikal verticale
mechanical: mech |
electrical: elec |
front to back: fbr ftb |
polarization: polarisation pol polarity | polarizacion polarizzazione polarizacao polarisatie polaryzacja
pattern: | diagramm diagramme diagrama
enabled: active | aktiv actif activo attivo
tx: transmit transmitter transmitting sender xmit | sende emetteur emission emisor transmisor trasmettitore zend zender
rx: receive receiver received receiving | empfang empfangs empfanger recepteur reception receptor ricevitore
output: downlink | ausgabe sortie salida uscita
input: uplink | eingabe entree entrada ingresso
client: cpe subscriber customer ue | kunde cliente
sample: sampling | muestreo
value: values val | wert messwert valeur valor valore waarde wartosc
concentration: conc | konzentration concentracion concentrazione concentracao
measurement: meas | messung mesure medida medicion misura
mean: average avg | mittelwert moyenne promedio
max: maximum |
parameter: pollutant species variable analyte | schadstoff komponente polluant contaminant contaminante inquinante poluente parametre parametro
unit: units uom | einheit unite unidad unidades unita unidade eenheid jednostka
validity: | validite
m: meter meters metre metres | metros metri
ft: feet foot | fuss pieds pies piedi
w: watt watts | vatios
";

/// Known as they stand, so that they are found inside words that are run together.
const PLAIN: &str = "km hz khz mhz ghz kw mw db dbi dbd dbm dbw dbkw gps utm wgs local valid sensor \
    node monitor location label short signal strength rssi snr rsrp level offset tone emergency \
    system total beam width band front back path haat index point decimal created updated last \
    building clutter status model hardware distance noise count flag";

pub struct Meaning {
    /// One word, or several parted by blanks.
    pub english: &'static str,
    pub is_foreign: bool,
}

static MEANINGS: LazyLock<HashMap<&str, Meaning>> = LazyLock::new(|| {
    let plain = PLAIN.split_whitespace().map(|word| (word, word, false));
    let translated = WORDS.lines().filter_map(|line| line.split_once(':')).flat_map(|entry| {
        let (english, spellings) = entry;
        let (native, foreign) = spellings.split_once('|').unwrap_or((spellings, ""));
        let native = native.split_whitespace().chain([english]).map(|word| (word, false));
        let all = native.chain(foreign.split_whitespace().map(|word| (word, true)));
        all.map(move |(word, is_foreign)| (word, english, is_foreign))
    });
    let entries = plain.chain(translated);
    entries.map(|(word, english, is_foreign)| (word, Meaning { english, is_foreign })).collect()
});

/// What a lowercase word means, or the known words that are run together in it.
pub fn meanings(word: &str) -> Option<Vec<&'static Meaning>> {
    const MAX_LETTERS: usize = 32;
    if let Some(meaning) = MEANINGS.get(word) {
        return Some(vec![meaning]);
    }
    if word.len() > MAX_LETTERS || !word.is_ascii() {
        return None;
    }
    // For each length, the fewest known words that spell so much of it.
    let mut best: Vec<Option<Vec<&Meaning>>> = vec![Some(Vec::new())];
    for end in 1..=word.len() {
        let spellings = (0..end).filter_map(|start| {
            let (before, part) = (best[start].as_ref()?, &word[start..end]);
            // Shorter ones turn up by chance.
            let is_telling = part.len() > 2 || ["tx", "rx", "id", "ft", "db"].contains(&part);
            let meaning = MEANINGS.get(part).filter(|_| is_telling)?;
            Some([before.as_slice(), &[meaning]].concat())
        });
        let fewest = spellings.min_by_key(Vec::len);
        best.push(fewest);
    }
    best.pop().flatten()
}

/// Whether a word is among some that are parted by blanks.
pub fn is_among(word: &str, list: &str) -> bool {
    list.split_ascii_whitespace().any(|listed| listed == word)
}

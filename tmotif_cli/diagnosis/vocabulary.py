"""Words that hint at what a column holds.

`cells.names` has the whole names that give a column its role with no more ado. These are single words of names, in
several languages. They only rank the readings that are then tried.
"""

import re
import unicodedata
from functools import lru_cache


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


CALLER = _set(
    "caller calling from src source orig origin originating originator origination sender ani cli clid initiator "
    "payer anrufer anrufende absender von quelle origen origem llamante emisor remitente chamador remetente "
    "originador appelant emetteur expediteur chiamante mittente beller afzender afsender avsandare soittaja nadawca "
    "arayan звонящий вызывающий отправитель откуда 主叫 発信 발신"
)
CALLEE = _set(
    "callee called to dst dest destination target tgt recipient recipients receiver receiving resp responder dialed "
    "dialled terminating dnis payee beneficiary angerufener angerufene empfanger empfaenger ziel nach destino llamado "
    "receptor destinatario chamado appele destinataire recepteur chiamato destinazione gebelde ontvanger modtager "
    "mottagare odbiorca aranan вызываемый получатель куда 被叫 着信 착신"
)
FIRST, SECOND = _set("a 1 i u x p one first left"), _set("b 2 j v y q two second right")
COUPLES = (("client", "server"), ("saddr", "daddr"), ("who", "whom"), ("author", "addressee"))
"""A source and a target, which say so only together."""
SUBSCRIBER = _set(
    "owner subscriber msisdn served user ego own self me my participant account customer line extension ext phone "
    "mobile teilnehmer abonne abonado assinante абонент"
)
OTHER_PARTY = _set(
    "other counterpart counterparty correspondent correspondant contact peer remote partner alter opposite address "
    "handle external gegenstelle interlocutor собеседник 对方"
)
NUMBER = _set(
    "number num no nr numero nummer rufnummer phone phonenumber tel telephone telefono msisdn party id uid node user "
    "addr ip host h email номер 号码"
)
THING = _set("item movie product page article song track book video place venue location merchant tag course subreddit")
NO_PARTY = _set(
    "port cell lac imei imsi tower antenna site bts channel context cost amount price charge rate bytes pkts packets "
    "type status state code cause lat lon lng latitude longitude country city region carrier network operator balance "
    "zip trunk weight rating score rssi label flag count index unnamed text body message subject content year month"
)
IDENTIFIER = _set("id uid uuid guid sid key ref reference callid linkedid uniqueid sessionid")
OF_A_CALL = _set("call callid linkedid linked session sessionid dialog uniqueid")
OF_A_MESSAGE = _set("message msg mail email sms messageid")

TIME = _set(
    "time timestamp ts t date datetime stamp epoch when at start begin step tick hour hours day days minute minutes "
    "week datum zeit uhrzeit zeitpunkt beginn fecha hora data heure debut inicio ora tijd tid aika czas tarih дата "
    "время 时间 日時"
)
START = _set("start started begin began beginn debut inicio inizio origination setup initiated placed sent начало 开始")
END = _set(
    "end ended stop stopped finish finished disconnect disconnected release released hangup completed last ende fin "
    "fim fine конец 结束"
)
LATER = _set(
    "upload uploaded inserted insert modified updated update sync synced import imported export exported logged "
    "ingest ingested processed billing billed answer answered connect connected read delivered received created"
)
DURATION = _set(
    "duration dur durations billsec secs seconds sec talk talktime airtime elapsed dauer gesprachsdauer duracion "
    "duracao duree durata duur varighed varaktighet kesto sure sessiontime длительность продолжительность 时长"
)
LASTING = _set("connected conversation session")
"""With `time` or `length`, these name a duration."""
NO_DURATION = _set("ring ringing hold wait waiting queue park setup wrap pdd")
UNITS = {
    **dict.fromkeys("ms msec millis milliseconds".split(), "ms"),
    **dict.fromkeys("min mins minute minutes minuten minutos".split(), "m"),
    **dict.fromkeys("hour hours hr hrs".split(), "h"),
    **dict.fromkeys("day days".split(), "d"),
}

DIRECTION = _set("direction dir inout io way richtung direccion sentido sens direzione richting направление")
KIND = _set("type kind typ tipo art тип 类型")
INCOMING = _set(
    "inc rx recv receive inbox terminated terminate mtc rejected declined blocked voicemail eingehend eingang "
    "ankommend verpasst entrante entrada recibida recibido perdida recebida entrant recu manque ricevuta inkomend "
    "gelen входящий входящая вх 被叫 呼入 着信"
)
OUTGOING = _set(
    "og tx send originated originate placed made ausgehend ausgang abgehend saliente salida realizada enviado saida "
    "efetuada originada sortant emis uscente uscita effettuata uitgaand giden исходящий исходящая исх 主叫 呼出 発信"
)
LETTERS = {"i/o": "i", "e/s": "e", "a/e": "e", "e/u": "e", "o/t": "t", "r/s": "r"}
"""Pairs of letters that stand for the two directions, and the incoming one."""
NO_DIRECTION = _set(
    "call calls voice sms text mms data answered busy failed completed ok success email chat video request response "
    "query reply question"
)
OPENS = _set("invite start begin setup open connect connected up on iam ring")
CLOSES = _set("bye stop end ended release rel close disconnect disconnected hangup down off cancel")

_ALL = CALLER | CALLEE | OTHER_PARTY | NUMBER | TIME | START | END | DURATION | IDENTIFIER | INCOMING | OUTGOING
_UNSPACED = [word for word in _ALL | KIND if unicodedata.east_asian_width(word[0]) == "W"]
_ENDINGS = re.compile(r"(.+?)(number|numero|nummer|num|party|id|time|date|zeit|duration|dauer|addr|ip)")
_STEMS = _ALL | FIRST | SECOND | SUBSCRIBER | THING | LATER | LASTING | NO_DURATION | OF_A_CALL | OF_A_MESSAGE


@lru_cache(maxsize=1 << 12)
def words_of(name: str) -> frozenset[str]:
    """The words of `callerPhoneNo`, `DST_NUM2` or `starttime`, in lower case and without Latin accents."""
    bare = re.sub(r"(?<=[A-Za-z])[\u0300-\u036f]", "", unicodedata.normalize("NFD", name))
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFC", bare))
    words = {word for word in _UNSPACED if word in name}
    for word in re.findall(r"[^\W\d_]+|\d+", parted.lower()):
        word = word[1:] if word[0] == "z" and word[1:] in _STEMS else word  # As Apple's Core Data names columns.
        joined = None if word in _STEMS else _ENDINGS.fullmatch(word)
        words |= set(joined.groups()) if joined and joined[1] in _STEMS else {word}
    return frozenset(words)

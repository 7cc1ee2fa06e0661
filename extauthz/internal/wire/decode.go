package wire

import (
	"slices"
	"unsafe"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
)

// Field numbers, from envoy.service.auth.v3 and envoy.config.core.v3.
const (
	checkAttributes = 1

	attributesSource     = 1
	attributesRequest    = 4
	attributesExtensions = 10
	attributesMetadata   = 11

	peerAddress   = 1
	peerPrincipal = 4

	// An Address is one of a socket's, a pipe's and an internal one.
	addressSocket   = 1
	addressInternal = 3
	socketHost      = 2

	requestHTTP = 2

	httpID        = 1
	httpMethod    = 2
	httpHeaders   = 3
	httpPath      = 4
	httpQuery     = 7
	httpFragment  = 8
	httpBody      = 11
	httpRawBody   = 12
	httpHeaderMap = 13

	headerMapHeaders = 1

	// A map entry and a HeaderValue number their fields alike.
	pairKey   = 1
	pairValue = 2
	pairRaw   = 3
)

// maxMapped bounds the needed entries of the headers map. Envoy sends at most
// 100 headers by default, so only a message built to waste time has more.
const maxMapped = 128

// Decode reads a request from an encoded CheckRequest. One that cannot be read
// gives a Request with HTTP false.
//
// The result's Credential and RawToken are borrowed from message, since a token
// is most of its bytes: whoever keeps one longer must clone it. All else is copied.
//
// Unlike the generated code it accepts invalid UTF-8, which would otherwise
// fail the call, and it does not look inside the fields that it skips.
func (rd *Reader) Decode(message []byte) Request {
	var d decoder
	var room [2][8]slotted
	mapped, listed := room[0][:0], room[1][:0]

	// A message field that comes twice is merged, so every part is walked.
	for check := message; d.seek(&check, checkAttributes); {
		for attributes := d.value; d.next(&attributes); {
			switch d.number {
			case attributesSource:
				d.source(d.value)
			case attributesRequest:
				for request := d.value; d.seek(&request, requestHTTP); {
					mapped, listed = d.http(rd, d.value, mapped, listed)
				}
			case attributesExtensions:
				switch key, value, _ := d.pair(d.value); string(key) {
				case configurationExtension:
					d.Configuration = borrow(value)
				case apiExtension:
					d.API, d.NamesAPI = borrow(value), true
				}
			case attributesMetadata:
				if rd.MetadataKey != "" {
					d.mergeMetadata()
				}
			}
		}
	}
	if d.failed {
		return Request{}
	}
	rd.finish(&d.parts, mapped, listed)
	d.copyText()
	return d.Request
}

// copyText moves all borrowed text but the token into one new allocation.
func (r *Request) copyText() {
	fields := [...]*string{
		&r.ID, &r.Method, &r.Target, &r.Configuration, &r.Peer, &r.ContentType, &r.Accept, &r.Prefer, &r.AcceptProfile,
		&r.ContentProfile, &r.Origin, &r.PreflightMethod, &r.TraceParent, &r.TraceState, &r.Override, &r.Lookalikes,
		&r.API, &r.Client, &r.ContentEncoding, &r.Body,
	}
	size := 0
	for _, field := range fields {
		size += len(*field)
	}

	text := make([]byte, 0, size)
	for _, field := range fields {
		if start := len(text); *field != "" {
			text = append(text, *field...)
			*field = borrow(text[start:])
		}
	}
}

type decoder struct {
	parts
	number protowire.Number // of the field just read
	value  []byte
	failed bool
}

func (d *decoder) source(source []byte) {
	for d.next(&source) {
		switch d.number {
		case peerPrincipal:
			d.Peer = borrow(d.value)
		case peerAddress:
			d.address(d.value)
		}
	}
}

func (d *decoder) address(address []byte) {
	for d.next(&address) {
		if d.number == addressSocket {
			for socket := d.value; d.seek(&socket, socketHost); {
				d.Client = borrow(d.value)
			}
		} else if d.number <= addressInternal {
			d.Client = ""
		}
	}
}

func (d *decoder) http(rd *Reader, http []byte, mapped, listed []slotted) (_, _ []slotted) {
	d.HTTP = true
	for d.next(&http) {
		switch d.number {
		case httpID:
			d.streamID = borrow(d.value)
		case httpMethod:
			d.Method = borrow(d.value)
		case httpPath:
			d.Target = borrow(d.value)
		case httpQuery:
			d.query = borrow(d.value)
		case httpFragment:
			d.fragment = borrow(d.value)
		case httpBody:
			d.Body = borrow(d.value)
		case httpRawBody:
			d.rawBody = borrow(d.value)
		case httpHeaders:
			key, value, _ := d.pair(d.value)
			if s := rd.slotOf(borrow(key)); s != unneeded {
				// Of map entries with one key, the last counts.
				mapped = slices.DeleteFunc(mapped, func(h slotted) bool { return h.Name == borrow(key) })
				mapped = append(mapped, slotted{Header{borrow(key), borrow(value)}, s})
				d.failed = d.failed || len(mapped) > maxMapped
			}
		case httpHeaderMap:
			for headers := d.value; d.seek(&headers, headerMapHeaders); {
				key, value, raw := d.pair(d.value)
				if s := rd.slotOf(borrow(key)); s != unneeded {
					listed = appendListed(listed, s, borrow(key), borrow(value), borrow(raw))
				}
			}
		}
	}
	return mapped, listed
}

func borrow(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

func (d *decoder) mergeMetadata() {
	if d.metadata == nil {
		d.metadata = &corev3.Metadata{}
	}
	if (proto.UnmarshalOptions{Merge: true}).Unmarshal(d.value, d.metadata) != nil {
		d.failed = true
	}
}

func (d *decoder) pair(message []byte) (key, value, raw []byte) {
	for d.next(&message) {
		switch d.number {
		case pairKey:
			key = d.value
		case pairValue:
			value = d.value
		case pairRaw:
			raw = d.value
		}
	}
	return key, value, raw
}

func (d *decoder) seek(message *[]byte, number protowire.Number) bool {
	for d.next(message) {
		if d.number == number {
			return true
		}
	}
	return false
}

// next takes the next length-delimited field off message. Every needed field
// is of that type, and one of another type is unknown whatever its number.
func (d *decoder) next(message *[]byte) bool {
	for b := *message; len(b) > 0 && !d.failed; {
		// Nearly every field has a tag of one byte and a length of one.
		if len(b) > 1 && b[0]&0x87 == byte(protowire.BytesType) && b[0]>>3 != 0 && b[1] < 0x80 && int(b[1]) <= len(b)-2 {
			d.number, d.value, *message = protowire.Number(b[0]>>3), b[2:2+b[1]], b[2+b[1]:]
			return true
		}
		number, kind, n := protowire.ConsumeTag(b)
		if n < 0 {
			d.failed = true
			break
		}
		b = b[n:]
		if kind == protowire.BytesType {
			if d.value, n = protowire.ConsumeBytes(b); n >= 0 {
				d.number, *message = number, b[n:]
				return true
			}
		} else {
			n = protowire.ConsumeFieldValue(number, kind, b)
		}
		d.failed = n < 0
		b = b[max(n, 0):]
	}
	return false
}

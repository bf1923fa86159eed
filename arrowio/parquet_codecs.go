package arrowio

import (
	"encoding/binary"

	"github.com/apache/arrow-go/v18/parquet/compress"
)

var hadoop = hadoopLZ4{builtIn(compress.Codecs.Lz4Raw)}

// The library lacks Hadoop's LZ4, and trips on the empty body that Spark gives a page of nulls.
func init() {
	compress.RegisterCodec(compress.Codecs.Lz4, hadoop)
	compress.RegisterCodec(compress.Codecs.Snappy, lenientCodec{builtIn(compress.Codecs.Snappy)})
}

func builtIn(compression compress.Compression) compress.Codec {
	codec, _ := compress.GetCodec(compression)
	return codec
}

type lenientCodec struct{ compress.Codec }

func (c lenientCodec) DecodeWithError(dst, src []byte) ([]byte, error) {
	if len(src) == 0 {
		return dst[:0], nil
	}
	return compress.Decode(c.Codec, dst, src)
}

// hadoopLZ4 is raw blocks, each after its two sizes. Early C++ writers gave one bare block the same name.
type hadoopLZ4 struct{ compress.Codec }

func (c hadoopLZ4) DecodeWithError(dst, src []byte) ([]byte, error) {
	filled, rest := 0, src
	for len(rest) >= 8 {
		size, packed := int(binary.BigEndian.Uint32(rest)), int(binary.BigEndian.Uint32(rest[4:]))
		if size > len(dst)-filled || packed > len(rest)-8 {
			break
		}
		block, err := compress.Decode(c.Codec, dst[filled:filled+size], rest[8:8+packed])
		if err != nil || len(block) != size {
			break
		}
		filled, rest = filled+size, rest[8+packed:]
	}
	if len(rest) == 0 {
		return dst[:filled], nil
	}
	return compress.Decode(c.Codec, dst, src)
}

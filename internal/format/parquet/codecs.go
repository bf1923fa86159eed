package parquet

import (
	"encoding/binary"

	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/metadata"
)

// Arrow's library lacks Hadoop's LZ4, and its Snappy trips on the empty body that Spark gives a page
// of nulls. It takes codecs only from a registry that the whole process shares, by the number that a
// column chunk has in the footer. So ours are registered under numbers that no file has, and the
// footer that we hold in memory is renumbered. Other users of Arrow keep the codecs that they had.
const privateOffset = 0x6d690000

var ownCodecs = map[compress.Compression]compress.Codec{
	compress.Codecs.Lz4:    hadoopLZ4{builtIn(compress.Codecs.Lz4Raw)},
	compress.Codecs.Snappy: lenientCodec{builtIn(compress.Codecs.Snappy)},
}

// The registry has no lock, so it can be written only now.
func init() {
	for standard, codec := range ownCodecs {
		compress.RegisterCodec(standard+privateOffset, codec)
	}
}

// privateCodec returns the number under which a chunk is decoded. The footer's type for it is
// internal to the library, and so cannot be named.
func privateCodec[Number ~int64](standard Number) Number {
	if ownCodecs[compress.Compression(standard)] != nil {
		return standard + privateOffset
	}
	return standard
}

// standardCodec is the inverse of privateCodec, for a footer that is to be written.
func standardCodec[Number ~int64](private Number) Number {
	if ownCodecs[compress.Compression(private-privateOffset)] != nil {
		return private - privateOffset
	}
	return private
}

func useOwnCodecs(footer *metadata.FileMetaData) {
	for _, group := range footer.RowGroups {
		for _, chunk := range group.Columns {
			if chunk.MetaData != nil {
				chunk.MetaData.Codec = privateCodec(chunk.MetaData.Codec)
			}
		}
	}
}

func builtIn(compression compress.Compression) compress.Codec {
	codec, _ := compress.GetCodec(compression)
	return codec
}

// lenientCodec takes an empty body for an empty page.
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

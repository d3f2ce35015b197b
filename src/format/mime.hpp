// The header fields and transfer encodings of MIME (RFC 2045 and RFC 2231), as far as the search
// for archives in a mail needs them. Nothing here rejects its input: mail is often malformed.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "text/base64_digits.hpp"

namespace driftzip {

enum class TransferEncoding { kNone, kBinary, kQuotedPrintable, kBase64 };

/// What a header says about the body that follows it.
struct BodyDescription {
  std::string media_type;  ///< In lower case, such as "text/html".
  std::string boundary;    ///< Empty unless the body is a multipart.
  std::string file_name;
  TransferEncoding encoding = TransferEncoding::kNone;
};

/// Follows a text line by line, and recognizes mail headers wherever they stand. A header starts at
/// a well-known field and ends at an empty line.
class HeaderScanner {
 public:
  enum class Line {
    kText,          ///< Outside a header, or a field that people write, such as the subject.
    kMachineField,  ///< Part of a field that programs fill with identifiers and signatures.
    kEndOfHeader,   ///< `body` describes what follows.
  };

  /// Takes a line without its line end. Of a very long line, the start is enough.
  Line add(std::string_view line);
  [[nodiscard]] BodyDescription body() const;

 private:
  bool in_header_ = false;
  std::string field_;  ///< The name of the current field, in lower case.
  std::string type_;
  std::string disposition_;
  std::string encoding_;
};

/// Whether the line starts one of the two fields that say how a body is to be read.
bool starts_content_field(std::string_view line);

/// Undoes quoted-printable as the text arrives. An '=' that starts no escape stands for itself.
class QuotedPrintableDecoder {
 public:
  [[nodiscard]] std::string feed(std::string_view text);

 private:
  std::string escape_;  ///< An '=' and what has followed it, while its meaning is open.
};

/// Undoes base64 line by line, and ignores foreign characters as RFC 2045 asks.
class Base64BodyDecoder {
 public:
  /// Whether the body ended before this line. Mailing lists add footers that are not encoded.
  [[nodiscard]] bool ends_before(std::string_view line) const;
  [[nodiscard]] std::string feed(std::string_view line);
  /// Whether the characters so far make whole groups of four. If not, some were lost.
  [[nodiscard]] bool is_whole() const { return characters_ % 4 == 0; }

 private:
  Base64Bits bits_;
  std::size_t characters_ = 0;
  std::size_t width_ = 0;  ///< Of the longest line.
  bool may_end_ = true;    ///< The last line was short or padded, or there was none.
};

}  // namespace driftzip

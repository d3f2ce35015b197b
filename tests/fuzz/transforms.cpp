#include <array>

#include "../support/tar_records.hpp"
#include "base/bits.hpp"
#include "target.hpp"
#include "text/charsets.hpp"
#include "text/stages.hpp"
#include "text/transform.hpp"

namespace driftzip {
namespace {

void check_round_trip(ModelText parts, std::string_view bytes, Transforms version) {
  parts.drop_bytes(std::bitset<256>().set(byte_at(bytes, 0)));
  const std::string side = parts.side.finish();
  require(from_model_text(parts.text, SideReader(side), parts.literals, version) == bytes);
}

/// The guess seldom picks a charset that fits badly, but any must give back the bytes.
void check_any_charset(std::string_view bytes) {
  SideWriter writer;
  const Reading reading{Charset(static_cast<int>(bytes.size() % kCharsets))};
  const std::string text = from_charset(bytes, reading, writer);
  const std::string side = writer.finish();
  SideReader reader(side);
  require(restore_charset(text, reader) == bytes);
}

}  // namespace

void fuzz(std::string_view bytes) {
  constexpr std::array kVersions = {Transforms::kVersion1, Transforms::kVersion2,
                                    Transforms::kVersion3};
  for (const Transforms version : kVersions) {
    for (const ModelText& parts : model_text_candidates(bytes, true, version)) {
      require(version != Transforms::kVersion3 || parts.text.size() <= 4 * bytes.size() + 64);
      check_round_trip(parts, bytes, version);
    }
  }
  // Random bytes seldom hold what makes these steps run.
  for (const std::string& longer :
       {std::string("Content-Type: a/b; quoted-printable\n\n=D0=B4").append(bytes),
        std::string("\x1B$B$\"$$$&").append(bytes), with_tar_checksums(std::string(bytes))}) {
    check_round_trip(to_model_text(longer, true, Transforms::kVersion3), longer,
                     Transforms::kVersion3);
  }
  check_any_charset(bytes);

  // The same bytes as side information that no encoder wrote.
  const std::string_view text = bytes.substr(bytes.size() / 4);
  for (const Transforms version : kVersions) {
    allowing_refusal([&] {
      require(from_model_text(std::string(text), SideReader(bytes), text, version).size() <=
              16 * kMaxTextBytes);
    });
  }
}

}  // namespace driftzip

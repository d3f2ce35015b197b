#include "base/bits.hpp"
#include "target.hpp"
#include "text/stages.hpp"
#include "text/transform.hpp"

void driftzip::fuzz(std::string_view bytes) {
  ModelText parts = to_model_text(bytes, true);
  parts.drop_bytes(std::bitset<256>().set(byte_at(bytes, 0)));
  require(from_model_text(parts.text, SideReader(parts.side.finish()), parts.literals) == bytes);

  // The same bytes as side information that no encoder wrote.
  const std::string_view text = bytes.substr(bytes.size() / 4);
  allowing_refusal([&] {
    require(from_model_text(std::string(text), SideReader(bytes), text).size() <=
            16 * kMaxTextBytes);
  });
}

#include "format/base64.hpp"

#include "target.hpp"

void driftzip::fuzz(std::string_view bytes) {
  detect_armour(bytes);
  allowing_refusal([&] { require(Base64Decoder().feed(bytes).size() <= bytes.size()); });
  Base64Encoder encoder;
  std::string text = encoder.feed(bytes.substr(0, bytes.size() / 3));
  text += encoder.feed(bytes.substr(bytes.size() / 3));
  require(Base64Decoder().feed(text + encoder.finish()) == bytes);
}

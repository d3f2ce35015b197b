#include "cm/context_model.hpp"

#include <algorithm>

#include "base/bits.hpp"
#include "cm/routing.hpp"
#include "target.hpp"

namespace driftzip {

void fuzz(std::string_view bytes) {
  const std::uint8_t choice = byte_at(bytes, 0);
  const cm::Strength strength = choice % 8 == 0 ? cm::Strength::kFull : cm::Strength::kFast;
  // A history that repeats, so that a block can begin within a copy.
  const auto new_model = [&] {
    cm::ContextModel model(strength);
    model.skip(bytes);
    if ((choice & 8) != 0) model.learn(std::string(1100, static_cast<char>(byte_at(bytes, 1))));
    return model;
  };

  const std::string_view block = bytes.substr(bytes.size() / 2);
  const cm::Analysis analysis = new_model().analyse(block);
  const unsigned price = 4U * byte_at(bytes, 1);
  const cm::Texture texture = price % 8 == 0 ? cm::Texture::kFigures : cm::Texture::kSentences;
  const std::vector<cm::Span> spans = cm::choose_spans(analysis, price, texture).spans;
  const std::string payload = cm::encode(analysis, spans);
  require(new_model().decode(payload, block.size(), cm::span_text(block, spans)) == block);

  // The same bytes as a payload and a spans' text that no encoder wrote.
  const std::size_t size = 8 * std::size_t{byte_at(bytes, 2)};
  const std::string_view text = block.substr(0, (choice & 16) != 0 ? byte_at(bytes, 3) : 0);
  allowing_refusal([&] {
    const std::string_view garbage = bytes.substr(std::min<std::size_t>(4, bytes.size()));
    require(new_model().decode(garbage, size, text).size() == size);
  });
}

}  // namespace driftzip

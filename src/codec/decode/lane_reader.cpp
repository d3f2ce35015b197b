#include "codec/decode/lane_reader.hpp"

namespace driftzip {

LaneReader::LaneReader(const Block& block, OpenPayload& payload, const Memory& memory,
                       std::size_t vocabulary)
    : predictor_(block.settings, memory, vocabulary, payload.tokens, payload.parts.streams.size()) {
  CoderSpec spec = block.settings.coder;
  spec.seed += payload.parts.salt;
  Blend blend = block.mixed ? Blend{} : Blend::off();
  for (std::size_t lane = 0; lane < predictor_.lanes(); ++lane) {
    coders_.push_back(make_decoder(spec, vocabulary, payload.parts.streams[lane]));
    const std::size_t count = predictor_.window_at(lane, predictor_.lane_size(lane) - 1).number + 1;
    std::vector<Blend>& windows = blends_.emplace_back(count);
    // The encoder chose them, and so wrote them, last to first.
    for (auto window = windows.rbegin(); window != windows.rend(); ++window) {
      if (block.mixed) blend = read_blend(blend, vocabulary, payload.rest);
      *window = blend;
    }
  }
}

Choices LaneReader::read(std::size_t lane, const Cursor& at, std::span<float> row) const {
  const std::span<const Token> tokens = predictor_.lane(lane).tokens();
  const auto& [biases, gains] = blends_[lane][predictor_.window_at(lane, tokens.size()).number];
  if (!tokens.empty()) apply_biases(biases, tokens.back(), row);
  if (gains != Gains::off()) {
    std::vector<Clue> clues;
    predictor_.gather(lane, tokens.size(), clues);
    mix(clues, gains, row);
  }
  return coders_[lane]->decode(at, row);
}

}  // namespace driftzip

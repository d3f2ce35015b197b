// The block decoder on the tiny model: lanes, mixing and repair. The first byte picks a real
// archive, and the rest changes its payload, so that most inputs decode for a while before they go
// wrong.
#include <string>
#include <vector>

#include "codec/batch.hpp"
#include "format/frame.hpp"
#include "noise.hpp"
#include "support/product.hpp"
#include "target.hpp"

namespace driftzip {
namespace {

struct Sample {
  std::string text;
  Block block;
};

Options tiny_options() {
  Options options = test::tiny();
  options.repair_budget = 0.5;
  options.prime = "The ferry left the harbour.";
  return options;
}

std::vector<Sample> make_samples() {
  std::vector<Sample> samples;
  for (const int lanes : {1, 2, 5}) {
    for (const auto& [coder, format] :
         {std::pair{Coder::kRace, 1}, {Coder::kRace, 2}, {Coder::kBucket, 2}}) {
      Options options = tiny_options();
      options.lanes = lanes;
      options.coder = coder;
      options.format = format;
      // Two lanes get enough tokens to mix each other in.
      const std::string part = test::babble(lanes == 2 ? 380 : 60, lanes);
      const std::string text = std::string(part).append("\r\n").append(20, '\0').append(part);
      FrameParser parser;
      parser.feed(compress(text, options));
      samples.push_back({text, parser.next().value_or(Block{})});
    }
  }
  return samples;
}

}  // namespace

void fuzz(std::string_view bytes) {
  static const std::vector<Sample> samples = make_samples();
  static Runtime runtime(tiny_options());
  const Sample& sample = samples[byte_at(bytes, 0) % samples.size()];
  const int drift = byte_at(bytes, 1) % 4;
  runtime.models.filter = drift == 0 ? LogitFilter() : lab::gaussian_drift(0.06 * drift);

  Block block = sample.block;
  block.tokens = std::clamp<int>(
      static_cast<int>(block.tokens) + static_cast<std::int8_t>(byte_at(bytes, 2)) / 16, 1,
      static_cast<int>(block.size));
  for (std::size_t at = 3; at + 1 < bytes.size(); at += 2) {
    char& byte = block.payload[byte_at(bytes, at) % block.payload.size()];
    byte = static_cast<char>(byte ^ bytes[at + 1]);
  }
  const std::string archive = write_block(block, true);
  const std::string_view view = archive;
  const Outcome outcome = decompress_each(runtime, {&view, 1})[0];
  require(outcome.bytes == (outcome.error ? "" : sample.text));
  require(!outcome.error || drift != 0 || block.payload != sample.block.payload ||
          block.tokens != sample.block.tokens);
}

}  // namespace driftzip

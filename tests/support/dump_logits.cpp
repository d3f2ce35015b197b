// Decodes an archive and saves what the model said, for the tests of the rescue decoder.
//
//   dump_logits MODEL ARCHIVE [PRIME [CHECK]] > FILE
//
// With CHECK, the archive is a message whose check has so many bits.
// The file is JSON: "start" is the start token, "pieces" each token's bytes in hexadecimal, and
// "logits" maps a context, written as tokens joined by commas, to its logits.
#include <fmt/format.h>

#include <iostream>
#include <mutex>
#include <nlohmann/json.hpp>

#include "codec/batch.hpp"
#include "format/archive_reader.hpp"
#include "platform/files.hpp"

int main(int argc, char** argv) try {
  using namespace driftzip;
  if (argc < 3) throw std::runtime_error("usage: dump_logits MODEL ARCHIVE [PRIME [CHECK]]");
  Options options{.model = argv[1]};
  if (argc > 3) options.prime = MappedFile(argv[3]).bytes();
  options.message = argc > 4;
  if (options.message) options.set("check", argv[4]);
  Runtime runtime(options);
  nlohmann::json dump = {{"logits", nlohmann::json::object()}};
  std::mutex mutex;
  runtime.models.filter = [&](std::span<const Token> context, std::span<float> logits) {
    const std::scoped_lock lock(mutex);
    dump["logits"][fmt::format("{}", fmt::join(context, ","))] = logits;
  };
  const MappedFile file(argv[2]);
  const std::string_view archive = file.bytes();
  if (const auto error = decompress_each(runtime, {&archive, 1})[0].error) throw Error(*error);

  ArchiveReader reader;
  reader.feed(archive);
  const TokenRules rules =
      options.message ? kMessageTokenRules : reader.next().value_or(Block{}).rules().token_rules;
  const LoadedModel loaded = runtime.models.chosen();
  dump["start"] = loaded.model->start_token(rules);
  for (Token token = 0; token < loaded.model->vocabulary_size(); ++token) {
    std::string hex;
    for (const std::uint8_t byte : loaded.model->vocabulary(rules).piece(token)) {
      hex += fmt::format("{:02x}", byte);
    }
    dump["pieces"].push_back(hex);
  }
  std::cout << dump;
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}

// Byte-pair tokenizers come in two styles. GPT-2's spells every byte as a letter, and the engine
// follows its list of merges. SentencePiece's marks spaces with U+2581 and has tokens like <0x0A>
// for stray bytes, and the engine joins the pair whose result has the highest score.
//
// Only the pieces matter for decoding. A poor match in the rest would cost bytes, never data.
#include "store/convert/tokenizer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <nlohmann/json.hpp>
#include <unordered_map>
#include <unordered_set>

#include "platform/files.hpp"
#include "store/convert/recipe.hpp"

namespace driftzip {
namespace {

using nlohmann::json;

/// config.json gives a token, or several of which the first is the usual one.
std::optional<std::uint32_t> token_in(const json& config, const char* key, std::size_t size) {
  if (!config.contains(key)) return std::nullopt;
  const json& value = config.at(key);
  const json& token = value.is_array() && !value.empty() ? value.front() : value;
  if (!token.is_number_unsigned() || token.get<std::uint64_t>() >= size) return std::nullopt;
  return token.get<std::uint32_t>();
}

/// Whether a key or a string within a part of tokenizer.json holds `text`.
bool mentions(const json& tokenizer, const char* part, std::string_view text) {
  return tokenizer.contains(part) && tokenizer.at(part).dump().find(text) != std::string::npos;
}

/// The engine has a fixed set of patterns. They differ most in how they treat digits and capitals.
std::string nearest_splitter(const json& tokenizer) {
  const auto has = [&](std::string_view text) {
    return mentions(tokenizer, "pre_tokenizer", text);
  };
  const bool digit_triples = has("p{N}{1,3}");
  if (has("p{Lu}")) return digit_triples ? "gpt-4o" : "tekken";
  if (digit_triples) return "llama-bpe";
  if (has(R"(|\\p{N}|)")) return "qwen2";
  return has(R"("individual_digits":true)") ? "smollm" : "gpt-2";
}

}  // namespace

json read_json(const std::filesystem::path& path) {
  // Deeper nesting than any real file has would overflow the stack when it is copied or printed.
  constexpr int kDeepest = 64;
  const auto shallow = [](int depth, json::parse_event_t /*event*/, json& /*value*/) {
    return depth < kDeepest;
  };
  json value = json::parse(MappedFile(path).bytes(), shallow, false);
  if (!value.is_object()) refuse_checkpoint("its " + path.filename().string() + " is malformed");
  return value;
}

TokenizerKeys::TokenizerKeys(std::span<const std::filesystem::path> files, const json& config,
                             std::size_t size)
    : first_token_(token_in(config, "bos_token_id", size)),
      last_token_(token_in(config, "eos_token_id", size)) {
  pad(size);
  if (files.size() == 1) {
    read_tokenizer_json(read_json(files[0]));
  } else {
    read_vocabulary(read_json(files[0]));
    read_merges_txt(files[1]);
    if (last_token_) types_[*last_token_] = TokenType::kControl;
  }
}

void TokenizerKeys::read_vocabulary(const json& vocabulary) {
  for (const auto& [text, id] : vocabulary.items()) {
    const auto token = id.get<std::size_t>();
    if (token >= size()) refuse_checkpoint("its tokenizer has more tokens than its vocab_size");
    tokens_[token] = text;
    types_[token] = TokenType::kNormal;
  }
}

void TokenizerKeys::read_merges_txt(const std::filesystem::path& path) {
  std::ifstream lines(path);
  for (std::string line; std::getline(lines, line);) {
    if (line.ends_with('\r')) line.pop_back();
    if (!line.empty() && !line.starts_with("#version")) merges_.push_back(line);
  }
}

void TokenizerKeys::read_tokenizer_json(const json& tokenizer) {
  const json& model = tokenizer.at("model");
  const Config settings(model);
  const std::string kind = settings.text("type", model.contains("merges") ? "BPE" : "unknown");
  if (kind != "BPE") refuse_checkpoint("its tokenizer is of the type " + kind + ", not BPE");
  for (const char* const key : {"continuing_subword_prefix", "end_of_word_suffix"}) {
    settings.require(settings.text(key, "").empty(), key);
  }
  read_vocabulary(model.at("vocab"));
  for (const json& merge : model.at("merges")) {
    merges_.push_back(merge.is_string()
                          ? merge.get<std::string>()
                          : merge.at(0).get<std::string>() + " " + merge.at(1).get<std::string>());
  }
  for (const json& added : tokenizer.value("added_tokens", json::array())) {
    const auto token = added.at("id").get<std::size_t>();
    if (token >= size()) continue;  // The model has no embedding for it.
    tokens_[token] = added.at("content").get<std::string>();
    types_[token] = added.value("special", false) ? TokenType::kControl : TokenType::kUserDefined;
  }

  splitter_ = nearest_splitter(tokenizer);
  sentencepiece_ = !mentions(tokenizer, "pre_tokenizer", "ByteLevel") &&
                   (settings.flag("byte_fallback", false) || model.at("vocab").contains("▁"));
  adds_space_ = mentions(tokenizer, "normalizer", "Prepend") ||
                (mentions(tokenizer, "pre_tokenizer", "Metaspace") &&
                 !mentions(tokenizer, "pre_tokenizer", "never"));
  if (sentencepiece_) mark_sentencepiece_types(model);
}

void TokenizerKeys::mark_sentencepiece_types(const json& model) {
  const std::string unknown = Config(model).text("unk_token", "<unk>");
  for (std::size_t token = 0; token < size(); ++token) {
    const std::string& text = tokens_[token];
    if (text == unknown) types_[token] = TokenType::kUnknown;
    if (text.size() == 6 && text.starts_with("<0x") && text.ends_with('>')) {
      types_[token] = TokenType::kByte;
    }
  }
}

/// A token scores the higher, the earlier a merge makes it.
std::vector<float> TokenizerKeys::scores() const {
  std::unordered_map<std::string, std::size_t> ranks;
  for (std::size_t rank = 0; rank < merges_.size(); ++rank) {
    std::string joined = merges_[rank];
    std::erase(joined, ' ');
    ranks.emplace(joined, rank);
  }
  std::vector<float> scores;
  scores.reserve(size());
  for (const std::string& text : tokens_) {
    scores.push_back(-static_cast<float>(ranks.contains(text) ? ranks.at(text) : merges_.size()));
  }
  return scores;
}

std::optional<std::size_t> TokenizerKeys::unlikely_token() const {
  const auto found = std::ranges::find(tokens_, sentencepiece_ ? "<0xC0>" : "\u00C0");
  if (found == tokens_.end()) return std::nullopt;
  return found - tokens_.begin();
}

void TokenizerKeys::pad(std::size_t size) {
  while (tokens_.size() < size) {
    tokens_.push_back(fmt::format("[PAD{}]", tokens_.size()));
    types_.push_back(TokenType::kUnused);
  }
}

void TokenizerKeys::write(GgufWriter& writer) const {
  // The engine reads a text up to its first zero byte, and aborts if two are then equal.
  std::unordered_set<std::string_view> seen;
  for (const std::string& text : tokens_) {
    const std::string_view read = std::string_view(text).substr(0, text.find('\0'));
    if (!read.empty() && !seen.insert(read).second) {
      refuse_checkpoint("its tokenizer has the token " + text + " twice");
    }
  }
  if (first_token_) writer.add_number("tokenizer.ggml.bos_token_id", *first_token_);
  if (last_token_) writer.add_number("tokenizer.ggml.eos_token_id", *last_token_);
  writer.add_text("tokenizer.ggml.model", sentencepiece_ ? "llama" : "gpt2");
  writer.add_text("tokenizer.ggml.pre", sentencepiece_ ? "default" : splitter_);
  writer.add_texts("tokenizer.ggml.tokens", tokens_);
  writer.add_token_types("tokenizer.ggml.token_type", types_);
  if (sentencepiece_) {
    writer.add_floats("tokenizer.ggml.scores", scores());
    writer.add_flag("tokenizer.ggml.add_space_prefix", adds_space_);
  } else {
    writer.add_texts("tokenizer.ggml.merges", merges_);
  }
}

}  // namespace driftzip

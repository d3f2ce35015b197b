// A token's piece follows from its text, its type and the way that its tokenizer spells bytes.
// Version 1 was defined by whatever llama.cpp returned, and llama.cpp overrules the types of some
// tokens by name, from lists that grow. Those lists stand here as they were when version 1 was
// released, so that a newer engine cannot change what an archive means.
#include "engine/token_rules.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <initializer_list>
#include <optional>
#include <unordered_map>

#include "base/utf8.hpp"
#include "driftzip/error.hpp"
#include "store/gguf_reader.hpp"

namespace driftzip {
namespace {

using Names = std::initializer_list<std::string_view>;

bool is_among(std::string_view name, Names names) { return std::ranges::count(names, name) > 0; }

/// How a tokenizer writes bytes in the texts of its tokens.
enum class Spelling { kByteAlphabet, kSpaceMark, kEscapes, kLiteral, kIndex };

Spelling spelling_of(const GgufFile& file) {
  const std::string_view model = file.text("tokenizer.ggml.model");
  if (is_among(model, {"gpt2", "hybriddna", "whitespace"})) {
    const bool marks = is_among(file.text("tokenizer.ggml.pre"),
                                {"gemma4", "granite-embed-multi-311m", "sarvam-moe"});
    return marks ? Spelling::kSpaceMark : Spelling::kByteAlphabet;
  }
  if (is_among(model, {"llama", "t5", "bert", "gemma4"})) return Spelling::kSpaceMark;
  if (model == "rwkv") return Spelling::kEscapes;
  if (model == "plamo2") return Spelling::kLiteral;
  if (model == "test") return Spelling::kIndex;
  throw Error(ErrorCode::kEngine,
              fmt::format("the model's tokenizer \"{}\" is not one that driftzip knows; give "
                          "another causal language model",
                          printable(model)));
}

/// The token that the key "tokenizer.ggml.ROLE_token_id" names, if it is one of `count`.
std::optional<Token> token_in_role(const GgufFile& file, std::string_view role, std::size_t count) {
  const auto token = file.number(fmt::format("tokenizer.ggml.{}_token_id", role));
  return token && *token < count ? std::optional<Token>(*token) : std::nullopt;
}

struct Entry {
  std::string text;
  TokenType type = TokenType::kNormal;
};

std::vector<Entry> read_entries(const GgufFile& file) {
  const std::vector<std::uint64_t> types = file.numbers("tokenizer.ggml.token_type");
  std::vector<Entry> entries;
  for (const std::string_view text : file.texts("tokenizer.ggml.tokens")) {
    const std::size_t token = entries.size();
    entries.push_back({std::string(text), token < types.size()
                                              ? static_cast<TokenType>(types[token])
                                              : TokenType::kNormal});
  }
  return entries;
}

/// Version 1's changes to the types of tokens. Each is one method, in the order of `apply`.
class Overrides {
 public:
  Overrides(const GgufFile& file, std::vector<Entry>& entries) : file_(file), entries_(entries) {
    for (Token token = 0; token < entries.size(); ++token) tokens_[entries[token].text] = token;
  }

  void apply() {
    hide_infill_marks();
    hide_end_marks();
    restore_exceptions();
  }

 private:
  void hide_infill_marks() {
    hide_unless_named({"fim_pre", "prefix"},
                      {"<|fim_prefix|>", "<fim-prefix>", "<fim_prefix>", "<｜fim▁begin｜>", "<PRE>",
                       "▁<PRE>", "<|code_prefix|>", "<|prefix|>"});
    hide_unless_named({"fim_suf", "suffix"},
                      {"<|fim_suffix|>", "<fim-suffix>", "<fim_suffix>", "<｜fim▁hole｜>", "<SUF>",
                       "▁<SUF>", "<|code_suffix|>", "<|suffix|>"});
    hide_unless_named({"fim_mid", "middle"},
                      {"<|fim_middle|>", "<fim-middle>", "<fim_middle>", "<｜fim▁end｜>", "<MID>",
                       "▁<MID>", "<|code_middle|>", "<|middle|>"});
    hide_unless_named({"fim_pad"}, {"<|fim_pad|>", "<fim-pad>", "<fim_pad>", "<PAD>", "[PAD]"});
    hide_unless_named({"fim_rep"},
                      {"<|fim_repo|>", "<|repo_name|>", "<fim-repo>", "<REPO>", "<reponame>"});
    hide_unless_named({"fim_sep"}, {"<|file_sep|>"});
  }

  void hide_end_marks() {
    set(TokenType::kControl, {"<|eot_id|>",
                              "<|im_end|>",
                              "<|end|>",
                              "<|return|>",
                              "<|call|>",
                              "<|flush|>",
                              "<|calls|>",
                              "<end_of_turn>",
                              "<|endoftext|>",
                              "</s>",
                              "<|eom_id|>",
                              "<EOT>",
                              "_<EOT>",
                              "[EOT]",
                              "[EOS]",
                              "<|end_of_text|>",
                              "<end_of_utterance>",
                              "<eos>",
                              "<turn|>",
                              "<|tool_response>",
                              "<｜end▁of▁sentence｜>",
                              "[e~["});
  }

  void restore_exceptions() {
    set(TokenType::kUserDefined, {"<|channel|>", "<|message|>", "<|start|>", "<|constrain|>"});
    if (count({"<|call|>", "<|calls|>"}) > 0 && count({"<|return|>", "<|flush|>"}) > 0) {
      set(TokenType::kUserDefined, {"<|end|>"});
    }
    if (count({"<|tool_response>"}) > 0 || plamo_ends_text()) set(TokenType::kNormal, {"</s>"});
  }

  /// Of several candidates the engine hid whichever its hash table gave first. All keep their
  /// pieces here, so that every token that it could have written still has its bytes.
  void hide_unless_named(Names roles, Names candidates) {
    const auto named = [&](std::string_view role) { return in_role(role).has_value(); };
    if (std::ranges::none_of(roles, named) && count(candidates) == 1) {
      set(TokenType::kControl, candidates);
    }
  }

  [[nodiscard]] bool plamo_ends_text() const {
    const auto found = tokens_.find("<|plamo:eos|>");
    if (found == tokens_.end()) return false;
    const auto has_role = [&](std::string_view role) { return in_role(role) == found->second; };
    return std::ranges::any_of(Names{"eos", "eot", "eom", "fim_pad", "fim_rep", "fim_sep"},
                               has_role) ||
           (!in_role("eos") && found->second == 2);
  }

  [[nodiscard]] std::optional<Token> in_role(std::string_view role) const {
    return token_in_role(file_, role, entries_.size());
  }

  [[nodiscard]] std::ptrdiff_t count(Names names) const {
    return std::ranges::count_if(names, [&](auto name) { return tokens_.contains(name); });
  }

  void set(TokenType type, Names names) {
    for (const std::string_view name : names) {
      if (tokens_.contains(name)) entries_[tokens_.at(name)].type = type;
    }
  }

  const GgufFile& file_;
  std::vector<Entry>& entries_;
  std::unordered_map<std::string_view, Token> tokens_;
};

void apply_version_1(const GgufFile& file, std::vector<Entry>& entries) {
  for (Token token = 0; token < entries.size(); ++token) {
    std::string& text = entries[token].text;
    text.resize(std::min(text.size(), text.find('\0')));
    if (text.empty()) text = fmt::format("[EMPTY_{}]", token);
  }
  Overrides(file, entries).apply();
}

/// This tokenizer marks its runs of DNA, which follow "<oov>", to tell them from equal words.
void drop_dna_marks(std::vector<Entry>& entries) {
  constexpr std::string_view kMark = "\uE000";
  bool is_dna = false;
  for (auto& [text, type] : entries) {
    if (is_dna && text != kMark && text.ends_with(kMark)) text.resize(text.size() - kMark.size());
    is_dna = is_dna || text == "<oov>";
  }
}

/// GPT-2's alphabet: a visible byte is itself, and the 68 others count up from U+0100.
std::optional<char> byte_in_alphabet(char32_t letter) {
  if ((letter > 0x20 && letter < 0x7F) || (letter > 0xA0 && letter <= 0xFF && letter != 0xAD)) {
    return static_cast<char>(letter);
  }
  if (letter >= 0x100 && letter <= 0x120) return static_cast<char>(letter - 0x100);
  if (letter >= 0x121 && letter <= 0x142) return static_cast<char>(letter - 0x121 + 0x7F);
  return letter == 0x143 ? std::optional('\xAD') : std::nullopt;
}

std::string from_byte_alphabet(std::string_view text, TokenRules rules) {
  std::string piece;
  for (std::string_view rest = text; !rest.empty();) {
    const auto [letter, length] = first_code_point(rest, true);
    if (const std::optional<char> byte = byte_in_alphabet(letter)) {
      piece += *byte;
    } else if (rules == TokenRules::kVersion2) {
      return std::string(text);
    } else {
      piece += "[UNK_BYTE_0x";
      for (const char part : length > 0 ? rest.substr(0, length) : "\uFFFD") {
        piece += fmt::format("{:02x}", part & 0xFF);
      }
      piece += fmt::format("{}]", text);
    }
    rest.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return piece;
}

std::string from_space_marks(std::string text) {
  constexpr std::string_view kMark = "▁";
  for (std::size_t at = 0; (at = text.find(kMark, at)) != std::string::npos;) {
    text.replace(at, kMark.size(), " ");
  }
  return text;
}

char from_hexadecimal(std::string_view digits) {
  unsigned value = 0;
  std::from_chars(digits.data(), digits.data() + digits.size(), value, 16);
  return static_cast<char>(value);
}

std::string from_escapes(std::string_view text) {
  std::string piece;
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] != '\\') {
      piece += text[at];
    } else if (++at < text.size() && text[at] != 'x') {
      const std::size_t control = std::string_view("tnr").find(text[at]);
      piece += control == std::string_view::npos ? text[at] : "\t\n\r"[control];
    } else {
      at += 2;
      if (at < text.size()) piece += from_hexadecimal(text.substr(at - 1, 2));
    }
  }
  return piece;
}

std::string piece_of(const Entry& entry, Token token, Spelling spelling, TokenRules rules) {
  const auto& [text, type] = entry;
  if (type == TokenType::kControl || type == TokenType::kUnknown) return {};
  if (spelling == Spelling::kIndex) return fmt::format("{:x}", token);
  if (spelling == Spelling::kEscapes) return from_escapes(text);
  if (type == TokenType::kByte && text.size() > 3) return {from_hexadecimal(text.substr(3, 2))};
  if (type == TokenType::kUserDefined || spelling == Spelling::kLiteral) return text;
  if (type != TokenType::kNormal) return {};
  return spelling == Spelling::kSpaceMark ? from_space_marks(text)
                                          : from_byte_alphabet(text, rules);
}

/// What version 1 takes for a "bos" or "eos" token that no key names.
std::optional<Token> default_in_role(const GgufFile& file, std::string_view role) {
  const std::string_view model = file.text("tokenizer.ggml.model");
  const bool first = role == "bos";
  if (is_among(model, {"llama", "plamo2"})) return first ? 1 : 2;
  if (model == "bert" && first) return 101;
  if (model == "t5" && !first) return 1;
  const bool glm = is_among(file.text("tokenizer.ggml.pre"), {"chatglm-bpe", "glm4", "glm5"});
  if (is_among(model, {"gpt2", "hybriddna", "whitespace"}) && !(first && glm)) return 11;
  return std::nullopt;
}

}  // namespace

std::vector<std::string> read_pieces(const GgufFile& file, TokenRules rules) {
  const Spelling spelling = spelling_of(file);
  std::vector<Entry> entries = read_entries(file);
  if (rules == TokenRules::kVersion1) apply_version_1(file, entries);
  if (file.text("tokenizer.ggml.model") == "hybriddna") drop_dna_marks(entries);
  std::vector<std::string> pieces(entries.size());
  for (Token token = 0; token < entries.size(); ++token) {
    pieces[token] = piece_of(entries[token], token, spelling, rules);
  }
  return pieces;
}

Token read_start_token(const GgufFile& file, TokenRules rules) {
  const std::size_t count = file.texts("tokenizer.ggml.tokens").size();
  for (const std::string_view role : {"bos", "eos"}) {
    std::optional<Token> token = token_in_role(file, role, count);
    if (!token && rules == TokenRules::kVersion1) token = default_in_role(file, role);
    if (token && *token < count) return *token;
  }
  return 0;
}

}  // namespace driftzip

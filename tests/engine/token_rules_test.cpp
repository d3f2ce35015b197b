#include "engine/token_rules.hpp"

#include <gtest/gtest.h>
#include <llama.h>

#include "engine/backend.hpp"
#include "engine/vocabulary.hpp"
#include "store/convert/gguf_writer.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

namespace fs = std::filesystem;
using Texts = std::vector<std::string>;
using enum TokenRules;

/// A GGUF file that holds only a tokenizer. Its first tokens have one of each type.
class Tokenizer {
 public:
  Tokenizer(std::string_view model, const Texts& more,
            const std::vector<std::pair<std::string, int>>& roles = {},
            std::string_view pre = "gpt-2") {
    using enum TokenType;
    Texts texts = {"<unk>", "<s>", "[ctl]", "<0x0A>", "▁uĠ", "[spare]",
                   "\\n",   "Ċ",   "a",     "b",      "ab",  "▁a"};
    std::vector<TokenType> types = {kUnknown, kControl, kControl, kByte, kUserDefined, kUnused};
    texts.insert(texts.end(), more.begin(), more.end());
    types.resize(texts.size(), kNormal);
    GgufWriter writer;
    writer.add_text("general.architecture", "llama");
    writer.add_text("tokenizer.ggml.model", model);
    writer.add_text("tokenizer.ggml.pre", pre);
    writer.add_texts("tokenizer.ggml.tokens", texts);
    writer.add_texts("tokenizer.ggml.merges", Texts{"a b"});
    writer.add_token_types("tokenizer.ggml.token_type", types);
    for (const auto& [role, token] : roles) {
      writer.add_number("tokenizer.ggml." + role + "_token_id", token);
    }
    writer.write(path, {});
  }
  ~Tokenizer() { fs::remove(path); }

  [[nodiscard]] Texts added_pieces(TokenRules rules) const {
    const Texts pieces = read_pieces(GgufFile(path), rules);
    return {pieces.begin() + 12, pieces.end()};
  }
  [[nodiscard]] Token start(TokenRules rules) const {
    return read_start_token(GgufFile(path), rules);
  }

  fs::path path = fs::path(TEST_MODELS) / ("tokenizer-" + std::to_string(getpid()) + ".gguf");
};

using EngineModel = std::unique_ptr<llama_model, void (*)(llama_model*)>;

EngineModel load_tokenizer(const fs::path& path) {
  start_backends(Cpu::kAuto);
  llama_model_params params = llama_model_default_params();
  params.vocab_only = true;
  return {llama_model_load_from_file(path.c_str(), params), llama_model_free};
}

void expect_as_the_engine(const fs::path& path) {
  const EngineModel model = load_tokenizer(path);
  ASSERT_TRUE(model) << take_engine_errors();
  const llama_vocab* const vocab = llama_model_get_vocab(model.get());
  const GgufFile file(path);
  const Texts pieces = read_pieces(file, kVersion1);
  ASSERT_EQ(std::ssize(pieces), llama_vocab_n_tokens(vocab));
  for (llama_token token = 0; token < std::ssize(pieces); ++token) {
    std::string piece(-llama_token_to_piece(vocab, token, nullptr, 0, 0, false), '\0');
    llama_token_to_piece(vocab, token, piece.data(), static_cast<int>(piece.size()), 0, false);
    ASSERT_EQ(pieces[token], piece) << path << " token " << token;
  }
  const llama_token bos = llama_vocab_bos(vocab);
  EXPECT_EQ(read_start_token(file, kVersion1),
            bos >= 0 ? bos : std::max(llama_vocab_eos(vocab), 0));
}

// After an upgrade of the engine this may fail. The rules then stay, and the case leaves the test.
TEST(TokenRules, Version1GivesWhatThePinnedEngineGives) {
  const std::vector<Texts> additions = {
      {"</s>", "<|endoftext|>", "<|end|>", "[e~[", "<PRE>", "<fim_suffix>", "[PAD]", "<reponame>"},
      {"<|end|>", "<|call|>", "<|return|>", "<|start|>", "<|file_sep|>", "▁<MID>"},
      {"</s>", "<|tool_response>", "", "x y", "Ġé\\x41\\t", "<oov>", "AC\uE000"},
      {"</s>", "<|plamo:eos|>", "<PRE>"}};
  for (const char* const model : {"gpt2", "llama", "gemma4", "rwkv", "hybriddna"}) {
    for (const Texts& more : additions) {
      SCOPED_TRACE(model + (" " + more[1]));
      expect_as_the_engine(Tokenizer(model, more).path);
      expect_as_the_engine(Tokenizer(model, more, {{"eos", 13}, {"prefix", 2}, {"bos", 999}}).path);
    }
  }
  expect_as_the_engine(Tokenizer("gpt2", {}, {{"eos", 2}}, "glm4").path);
  expect_as_the_engine(Tokenizer("gpt2", {}, {}, "sarvam-moe").path);
  expect_as_the_engine(tiny().model);
}

TEST(TokenRules, OnlyVersion1GoesByNames) {
  const Tokenizer tokenizer("gpt2", {"</s>", "<|im_end|>", "<PRE>", "", "Ġx", "x y"});
  EXPECT_EQ(tokenizer.added_pieces(kVersion1),
            (Texts{"", "", "", "[EMPTY_15]", " x", "x[UNK_BYTE_0x20x y]y"}));
  EXPECT_EQ(tokenizer.added_pieces(kVersion2),
            (Texts{"</s>", "<|im_end|>", "<PRE>", "", " x", "x y"}));
}

TEST(TokenRules, OnlyVersion1HasDefaultStartTokens) {
  EXPECT_EQ(Tokenizer("gpt2", {}, {{"eos", 2}}).start(kVersion1), 11U);
  EXPECT_EQ(Tokenizer("gpt2", {}, {{"eos", 2}}).start(kVersion2), 2U);
  EXPECT_EQ(Tokenizer("gpt2", {}, {{"eos", 2}, {"bos", 1}}).start(kVersion2), 1U);
  EXPECT_EQ(Tokenizer("llama", {}, {{"bos", 12}}).start(kVersion2), 0U);
}

TEST(TokenRules, Version2KeepsASentencePieceTokenizersWords) {
  // "日" has no tokens for its bytes, so `merge` could not reach it.
  const Tokenizer tokenizer("llama", {"▁", "日", "本", "日本", "c", "▁ab"});
  const EngineModel model = load_tokenizer(tokenizer.path);
  ASSERT_TRUE(model);
  const auto engine = [&](std::string_view text) {
    std::vector<llama_token> tokens(text.size() + 8);
    const int count = llama_tokenize(llama_model_get_vocab(model.get()), text.data(),
                                     static_cast<int>(text.size()), tokens.data(),
                                     static_cast<int>(tokens.size()), false, false);
    return std::vector<Token>(tokens.begin(), tokens.begin() + count);
  };
  const Vocabulary vocabulary(read_pieces(GgufFile(tokenizer.path), kVersion2));
  EXPECT_EQ(vocabulary.tokenize_closely("日本日本 ab", engine), (std::vector<Token>{15, 15, 17}));
  EXPECT_EQ(vocabulary.tokenize_closely("ab\n日本", engine), (std::vector<Token>{10, 3, 15}));
  EXPECT_EQ(vocabulary.tokenize_closely(" ab", engine), (std::vector<Token>{17}));
}

TEST(GgufFile, RefusesEveryPrefixOfAHeader) {
  const Tokenizer tokenizer("gpt2", {});
  for (auto size = fs::file_size(tokenizer.path) - kGgufAlignment; size > 0; --size) {
    fs::resize_file(tokenizer.path, size);
    ASSERT_EQ(error_of([&] { return GgufFile(tokenizer.path).keys().size(); }), ErrorCode::kEngine);
  }
}

}  // namespace
}  // namespace driftzip::test

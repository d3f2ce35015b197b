// Finding models and probing them, through the public headers.
#include "driftzip/models.hpp"

#include <gtest/gtest.h>

#include "driftzip/probe.hpp"
#include "support/product.hpp"

namespace driftzip::test {
namespace {

TEST(Models, ThePresetsComeFirstAndNameTheirDownloads) {
  const std::vector<ModelInfo> known = known_models();
  const std::vector<PresetInfo> presets = preset_models();
  ASSERT_GE(known.size(), presets.size());
  ASSERT_EQ(presets.at(0).name, "gpt2");
  for (std::size_t i = 0; i < presets.size(); ++i) {
    EXPECT_EQ(known[i].name, presets[i].name);
    EXPECT_TRUE(known[i].preset && is_preset(known[i].name));
    EXPECT_EQ(presets[i].sha256.size(), 64U);
    EXPECT_EQ(presets[i].files.at(0).sha256.size(), 64U);
    EXPECT_NE(presets[i].files.at(0).url.find("/resolve/"), std::string::npos);
  }
  EXPECT_FALSE(is_preset("none"));
}

TEST(Models, AFileIsItsOwnModel) {
  const std::filesystem::path file = tiny().model;
  EXPECT_EQ(files_of_model(file), std::vector{file});
  EXPECT_EQ(download_model(tiny()), file);
  EXPECT_EQ(prepare_model(tiny()), file);
}

TEST(Models, AFileOfAnotherKindIsRefused) {
  const Options no_model{.model = TEST_TEXTS "/ferry.txt"};
  EXPECT_EQ(error_of([&] { return download_model(no_model); }), ErrorCode::kEngine);
  EXPECT_EQ(error_of([&] { return prepare_model(no_model); }), ErrorCode::kEngine);
}

TEST(Models, SomeNamesHaveNoFile) {
  EXPECT_TRUE(files_of_model("none").empty());
  EXPECT_TRUE(download_model({.model = "none"}).empty());
  EXPECT_TRUE(prepare_model({.model = "none"}).empty());
  EXPECT_TRUE(files_of_model("absent.gguf").empty());
  EXPECT_EQ(error_of([] { return download_model({.model = "absent.gguf"}); }),
            ErrorCode::kMissingModel);
}

TEST(Probing, FindsTheDriftThatARecordHolds) {
  Context context(tiny());
  ProbeRecord record = record_probe(context);
  EXPECT_LT(measure_drift(context, record).worst, 0.001);

  record.steps.at(3).log_probabilities.at(1) += 0.39;
  const Drift drift = measure_drift(context, record);
  EXPECT_NEAR(drift.worst, 0.39, 0.001);
  EXPECT_EQ(drift.context, record.window);
  EXPECT_EQ(drift.recommended_margin(), 1.0);
  EXPECT_LT(drift.recommended_margin(), largest_margin(Coder::kRace));

  record.model = "gpt2";
  EXPECT_EQ(error_of([&] { return measure_drift(context, record); }), ErrorCode::kWrongModel);
  Context without({.model = "none"});
  EXPECT_EQ(error_of([&] { return record_probe(without); }), ErrorCode::kInvalidOption);
}

TEST(Probing, EachAvailableCpuIsAnOption) {
  for (const Cpu cpu : available_cpus()) {
    Options options;
    options.set("cpu", name_of(cpu));
    EXPECT_EQ(options.setup.cpu, cpu);
  }
  EXPECT_EQ(name_of(Cpu::kAvx2), "avx2");
}

}  // namespace
}  // namespace driftzip::test

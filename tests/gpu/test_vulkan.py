"""The Vulkan build, on the first Vulkan device. Without a GPU, that is Mesa's software device."""

import re

import pytest
from support.product import FERRY, ROOT, Program

PROGRAM = ROOT / "build-vulkan/bin/driftzip"
GPU = ["--gpu-layers", "-1"]
TEXT = FERRY[:120]


def with_vulkan(program):
    # llama.cpp passes over a software device unless it is named.
    return Program({"GGML_VK_VISIBLE_DEVICES": "0"} | program.env, [PROGRAM])


def libraries(program, *words, data):
    traced = Program(program.env | {"LD_DEBUG": "libs"}, program.command)
    return " ".join(re.findall("calling init: (.*)", traced.run(*words, data=data)[1]))


def test_archives_pass_both_ways_and_the_gpu_writes_with_the_wider_margin(default):
    gpu = with_vulkan(default)
    archive = gpu(*GPU, data=TEXT)
    assert default.listing(archive)["margin"] == pytest.approx(0.25, abs=0.01)
    assert default("-d", "--no-repair", data=archive) == TEXT
    assert gpu.run("-d", "--no-repair", *GPU, data=default(data=TEXT)) == (TEXT, "")


@pytest.mark.parametrize("flags", [[], ["--gpu-layers", "0"], ["--cpu", "sse42"]])
def test_no_layers_means_that_no_gpu_is_touched(tiny, flags):
    assert "vulkan" not in libraries(with_vulkan(tiny), *flags, data=FERRY).replace(
        "build-vulkan", ""
    )
    assert with_vulkan(tiny)(*flags, data=FERRY) == tiny(*flags, data=FERRY)


@pytest.mark.parametrize("flags", [GPU, ["--gpu-layers", "1", "--cpu", "sse42"]])
def test_layers_go_to_the_device(tiny, flags):
    gpu = with_vulkan(tiny)
    timed = Program(gpu.env | {"GGML_VK_PERF_LOGGER": "1"}, gpu.command)
    archive, report = timed.run(*flags, data=TEXT)
    assert "MUL_MAT" in report
    assert tiny("-d", data=archive) == TEXT
    assert "libvulkan" in libraries(gpu, *flags, data=TEXT)


def test_flash_attention_is_inexact_and_gets_a_wider_margin(tiny):
    archive = with_vulkan(tiny)(*GPU, "--flash-attn", "on", data=TEXT)
    assert tiny.listing(archive)["margin"] == pytest.approx(0.25, abs=0.01)
    assert tiny("-d", data=archive) == TEXT


@pytest.mark.parametrize("flags", [[], ["--flash-attn", "on"]])
def test_a_message_falls_back_from_an_inexact_setup(tiny, flags):
    message = ["--message", "--model", tiny.env["DRIFTZIP_MODEL"]]
    packed = tiny(*message, data=b"the ferry")
    text, said = with_vulkan(tiny).run("-d", *message, *GPU, *flags, data=packed)
    assert text == b"the ferry" and "using an exact one" in said


def test_a_machine_without_a_driver_gets_an_error(tiny):
    tiny.env["VK_ICD_FILENAMES"] = "absent.json"
    assert "no GPU was found" in with_vulkan(tiny).error(*GPU, data=TEXT)
    assert with_vulkan(tiny)("-d", data=tiny(data=TEXT)) == TEXT

# For ggml-vulkan.cpp. Debian 12's Vulkan headers lack VK_EXT_layer_settings, which ggml needs only
# to configure the validation layer.
/^    VkBool32 enable_best_practice = /i\
#ifdef VK_EXT_layer_settings
/^    vk::InstanceCreateInfo instance_create_info(.*&layer_setting_info);/a\
#else\
    vk::InstanceCreateInfo instance_create_info({}, &app_info, layers, extensions);\
#endif

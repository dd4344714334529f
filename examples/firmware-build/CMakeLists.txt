# Builds the scheduler firmware and fits it into 20K of flash, with an installed plancc.
cmake_minimum_required(VERSION 3.17)
set(CMAKE_SYSTEM_NAME Generic)
set(CMAKE_C_COMPILER arm-none-eabi-gcc)
set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
project(scheduler C ASM)
find_package(plancc REQUIRED)

set(device "${CMAKE_CURRENT_SOURCE_DIR}/../device")
set(cpu -mthumb -mcpu=cortex-m3 --specs=nano.specs)
set(sources scheduler.c kernel.c kernel_switch.S startup.c host.c)
list(TRANSFORM sources PREPEND "${device}/")

add_executable(fw ${sources} ram.c)
target_include_directories(fw PRIVATE ../..)
target_compile_options(fw PRIVATE ${cpu} -Os -g -ffunction-sections)
target_link_directories(fw PRIVATE "${device}")
target_link_options(fw PRIVATE ${cpu} --specs=rdimon.specs -nostartfiles -Tmps2.ld
    -Wl,--gc-sections,--no-warn-rwx-segments)
target_link_libraries(fw PRIVATE plancc::fragrt m)

# The firmware splits its command line at spaces, so it gets its input by a short name.
configure_file("${device}/inputs/scheduler.train" train COPYONLY)
configure_file("${device}/inputs/scheduler.ref" ref COPYONLY)

plancc_add_device_image(device FIRMWARE fw
    FLASH 20K CB 4K STORE 0x21000000
    TRAIN "${device}/qemu" m3 $<TARGET_FILE:fw> train -icount shift=6,sleep=off
    CHECK "${device}/qemu" m3 $<TARGET_FILE:fw> ref -icount shift=6,sleep=off
    DEPENDS "${CMAKE_CURRENT_BINARY_DIR}/train"
    PLAN_OPTIONS --cost spi-flash --effort 1)

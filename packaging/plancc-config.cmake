# Puts planning and packing into a CMake build of firmware, after find_package(plancc).
#
#   plancc_add_device_image(NAME FIRMWARE target CB size STORE address [FLASH size] [RAM address]
#       [TRAIN qemu-command...] [PROFILES file...] [DEPENDS file...] [CHECK qemu-command...]
#       [RECORD_OPTIONS option...] [PLAN_OPTIONS option...] [PACK_OPTIONS option...]
#       [CHECK_OPTIONS option...])
#
# The target NAME makes NAME.elf, and NAME.flash and NAME.store as .bin and .hex, in the current
# binary folder. FLASH is the budget, and adds the link options that it needs to the firmware; RAM
# may then be left to FRAGRT_RAM.
#
# TRAIN is recorded after each link; PROFILES are kept ones, of any build. Under CHECK
# the image must run as the firmware does. Link with plancc::fragrt to find fragrt.h. All paths
# start from this file, so the prefix can be moved.

if(CMAKE_VERSION VERSION_LESS 3.17)
    message(FATAL_ERROR "plancc needs CMake 3.17 or later")
endif()

if(NOT TARGET plancc::fragrt)
    get_filename_component(_plancc_prefix "${CMAKE_CURRENT_LIST_DIR}/../../.." REALPATH)
    add_library(plancc::fragrt INTERFACE IMPORTED)
    set_target_properties(plancc::fragrt PROPERTIES
        INTERFACE_INCLUDE_DIRECTORIES "${_plancc_prefix}/include/plancc")
    unset(_plancc_prefix)
endif()

function(plancc_add_device_image name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "FIRMWARE;CB;STORE;FLASH;RAM"
        "TRAIN;PROFILES;DEPENDS;RECORD_OPTIONS;PLAN_OPTIONS;PACK_OPTIONS;CHECK;CHECK_OPTIONS")
    if(DEFINED arg_UNPARSED_ARGUMENTS)
        message(FATAL_ERROR "plancc_add_device_image: unknown argument ${arg_UNPARSED_ARGUMENTS}")
    endif()
    set(required FIRMWARE CB STORE)
    if(NOT DEFINED arg_FLASH)
        list(APPEND required RAM)
    endif()
    foreach(keyword IN LISTS required)
        if(NOT DEFINED arg_${keyword})
            message(FATAL_ERROR "plancc_add_device_image: ${name} needs ${keyword}")
        endif()
    endforeach()

    if(DEFINED arg_FLASH)
        # The second lets GNU ld write a firmware that overflows its flash.
        get_target_property(is_imported ${arg_FIRMWARE} IMPORTED)
        if(NOT is_imported)
            target_link_options(${arg_FIRMWARE} PRIVATE LINKER:--emit-relocs LINKER:--noinhibit-exec)
        endif()
        list(PREPEND arg_PLAN_OPTIONS --flash "${arg_FLASH}")
    endif()
    if(DEFINED arg_RAM)
        list(PREPEND arg_PACK_OPTIONS --ram "${arg_RAM}")
    endif()

    get_filename_component(bin "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/../../../bin" REALPATH)
    set(firmware "$<TARGET_FILE:${arg_FIRMWARE}>")
    set(out "${CMAKE_CURRENT_BINARY_DIR}/${name}")
    set(profiles "")
    foreach(profile IN LISTS arg_PROFILES)
        get_filename_component(profile "${profile}" ABSOLUTE)
        list(APPEND profiles "${profile}")
    endforeach()

    if(DEFINED arg_TRAIN)
        # A run that fails still leaves a profile, so it gets its name only after a good one.
        add_custom_command(OUTPUT "${out}.prof"
            COMMAND "${bin}/fragrec" ${arg_RECORD_OPTIONS} -o "${out}.part" "${firmware}"
                -- ${arg_TRAIN}
            COMMAND "${CMAKE_COMMAND}" -E rename "${out}.part" "${out}.prof"
            DEPENDS ${arg_FIRMWARE} ${arg_DEPENDS}
            VERBATIM)
        list(APPEND profiles "${out}.prof")
    endif()

    add_custom_command(OUTPUT "${out}.plan" "${out}.img"
        COMMAND "${bin}/plancc" --cb "${arg_CB}" ${arg_PLAN_OPTIONS} --binary "${firmware}"
            ${profiles} -o "${out}.plan"
        DEPENDS ${arg_FIRMWARE} ${profiles} ${arg_DEPENDS} "${bin}/plancc"
        VERBATIM)

    add_custom_command(
        OUTPUT "${out}.elf" "${out}.flash.bin" "${out}.flash.hex" "${out}.store.bin" "${out}.store.hex"
        COMMAND "${bin}/fragpack" "${firmware}" "${out}.plan" --store "${arg_STORE}"
            ${arg_PACK_OPTIONS} --bin "${out}" --hex "${out}" -o "${out}.elf"
        DEPENDS ${arg_FIRMWARE} "${out}.plan" "${bin}/fragpack"
        VERBATIM)

    set(goal "${out}.elf")
    if(DEFINED arg_CHECK)
        set(goal "${out}.checked")
        add_custom_command(OUTPUT "${goal}"
            COMMAND "${bin}/fragcheck" ${arg_CHECK_OPTIONS} "${firmware}" "${out}.elf" -- ${arg_CHECK}
            COMMAND "${CMAKE_COMMAND}" -E touch "${goal}"
            DEPENDS "${out}.elf"
            VERBATIM)
    endif()

    add_custom_target(${name} ALL DEPENDS "${goal}")
endfunction()

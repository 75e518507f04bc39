# The Python extension, flawcast._core, and the C header that Cython code compiles against.
if(FLAWCAST_TARGET_HEADERS)
  # For another Python than the one that builds: tools/build_wheels.py gives its headers, the suffix
  # of its extensions and, on Windows, its import library.
  set(PYBIND11_NOPYTHON ON)
endif()
find_package(pybind11 CONFIG REQUIRED)

file(GLOB bindings CONFIGURE_DEPENDS cpp/bindings/*.cpp)
add_library(flawcast_bindings OBJECT ${bindings})
target_include_directories(flawcast_bindings PRIVATE cpp/include cpp/src)
if(NOT MSVC)
  target_compile_options(flawcast_bindings PRIVATE -O1) # no hot loop, and much to compile
endif()

# The bindings come first, for the reason given in kernels.cmake.
set(objects $<TARGET_OBJECTS:flawcast_bindings> ${FLAWCAST_OBJECTS})
if(FLAWCAST_TARGET_HEADERS)
  target_include_directories(flawcast_bindings SYSTEM PRIVATE "${FLAWCAST_TARGET_HEADERS}")
  target_link_libraries(flawcast_bindings PRIVATE pybind11::headers)
  add_library(_core MODULE ${objects})
  set_target_properties(_core PROPERTIES PREFIX "" SUFFIX "${FLAWCAST_TARGET_SUFFIX}")
  if(WIN32)
    target_compile_definitions(flawcast_bindings PRIVATE MS_WIN64)
    target_link_libraries(_core PRIVATE "${FLAWCAST_TARGET_LIBRARY}" -static)
  endif()
else()
  target_link_libraries(flawcast_bindings PRIVATE pybind11::module)
  pybind11_add_module(_core NO_EXTRAS ${objects})
endif()
flawcast_link(_core "PyInit__core;")

install(TARGETS _core LIBRARY DESTINATION flawcast)
install(FILES cpp/include/flawcast/flawcast.h cpp/include/flawcast/export.h
        DESTINATION flawcast/include/flawcast)

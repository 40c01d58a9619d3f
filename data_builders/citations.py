"""The sources' BibTeX entries, for TFDS. docs/reference/references.md has their licences."""

CITATIONS = {
    "eegdenoisenet": """@article{zhang2021eegdenoisenet,
  author = {Zhang, H. and Zhao, M. and Wei, C. and Mantini, D. and Li, Z. and Liu, Q.},
  title = {{EEGdenoiseNet}: A benchmark dataset for deep learning solutions of {EEG} denoising},
  journal = {Journal of Neural Engineering}, volume = {18}, pages = {056057}, year = {2021}
}""",
    "mitdb": """@article{moody2001mitbih,
  author = {Moody, G. B. and Mark, R. G.},
  title = {The impact of the {MIT-BIH} Arrhythmia Database},
  journal = {IEEE Engineering in Medicine and Biology Magazine},
  volume = {20}, pages = {45--50}, year = {2001}
}""",
    "eegmmidb": """@article{schalk2004bci2000,
  author = {Schalk, G. and McFarland, D. J. and Hinterberger, T. and Birbaumer, N. and
            Wolpaw, J. R.},
  title = {{BCI2000}: A general-purpose brain-computer interface ({BCI}) system},
  journal = {IEEE Transactions on Biomedical Engineering},
  volume = {51}, pages = {1034--1043}, year = {2004}
}""",
    "eegmat": """@misc{zyma2019eegmat,
  author = {Zyma and others}, title = {eegmat 1.0.0}, howpublished = {PhysioNet}, year = {2019}
}""",
    "children": """@misc{nasrabadi2020children,
  author = {{Motie Nasrabadi} and others}, doi = {10.21227/rzfh-zn36}, year = {2020}
}""",
    "iclabel": """@article{piontonachini2019iclabel,
  author = {Pion-Tonachini, L. and Kreutz-Delgado, K. and Makeig, S.},
  title = {{ICLabel}: An automated electroencephalographic independent component classifier,
           dataset, and website},
  journal = {NeuroImage}, volume = {198}, pages = {181--197}, year = {2019}
}""",
    "simulator": "@misc{jaxeeg, title = {jaxeeg}, note = {Signals from its built-in simulator}}",
}
